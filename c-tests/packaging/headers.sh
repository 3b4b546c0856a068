#!/bin/sh
# Edits copies of our header as hosts have edited theirs, and checks what `make HEADER=` says of each.
#
#   headers.sh BUILD
set -eu

work="$1/tests/host headers"
mkdir -p "$work"
passed=0

# verdict EDIT MESSAGE SETTING...: an empty MESSAGE means that the header must be accepted.
verdict() {
    edit=$1 message=$2
    shift 2
    # A header as a host keeps it, with no choices left.
    sed -e '/^#if defined FE_NUMBER_DOUBLE/,/^#else/c\
#if 1' -e "$edit" include/fe.h > "$work/fe.h"
    if "$MAKE" --silent check-host-header HEADER="$work/fe.h" NUMBER=float GCSTACKSIZE=256 "$@" > "$work/log" 2>&1; then
        [ -z "$message" ] || { echo "headers: '$edit' was accepted with '$*'" >&2; exit 1; }
    elif [ -z "$message" ] || ! grep -q "error.*$message" "$work/log"; then
        cat "$work/log" >&2
        echo "headers: '$edit' with '$*' did not give '$message'" >&2
        exit 1
    fi
    passed=$((passed + 1))
}

verdict '' ''
verdict '' 'NUMBER=float' NUMBER=double
verdict 's/typedef float/typedef double/' 'NUMBER=double'
verdict 's/typedef float/typedef double/' '' NUMBER=double
verdict 's/typedef float/typedef long/' 'float or double'
verdict 's/FE_TSYMBOL 4/FE_TSYMBOL 5/' 'FE_TSYMBOL must be 4'
verdict 's/^int fe_isnil(.*/int fe_isnil(fe_Object *obj);/' 'fe_isnil'
verdict 's/^fe_Object \*fe_number(.*/fe_Object *fe_number(fe_Context *ctx, int n);/' 'fe_number'
verdict 's/void \*udata, char chr)/void *udata, int chr)/' 'fe_WriteFn'
verdict 's/^  fe_CFunc gc;/  fe_CFunc gc, print;/' 'fe_Handlers'
verdict 's/^#define FE_VERSION.*/#define GCSTACKSIZE 1024/' 'GCSTACKSIZE'
verdict 's/^#define FE_VERSION.*/#define GCSTACKSIZE 1024/' '' GCSTACKSIZE=1024
verdict '/^int fe_bound/d; s/^int fe_savegc.*/& void fe_added(void);/' ''
echo "headers: $passed passed, 0 failed"
