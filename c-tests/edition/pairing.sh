#!/bin/sh
# Checks that a host links only with the library that its header belongs to.   pairing.sh BUILD NUMBER
set -eu

build=$1
if [ "$2" = double ]; then number=DOUBLE other=FLOAT; else number=FLOAT other=DOUBLE; fi
work=$build/tests/pairing
mkdir -p "$work"

fail() {
    echo "pairing: $*" >&2
    exit 1
}

# link HEADER LIBRARY EXPRESSION [NUMBER]
link() {
    printf '#include "%s"\nint main(void) { return %s; }\n' "$1" "$3" > "$work/host.c"
    "$CC" "-DFE_NUMBER_${4:-$number}" -Iinclude -c "$work/host.c" -o "$work/host.o" || fail "$3 does not compile with $1"
    "$CC" "$work/host.o" "$build/$2" -o "$work/host" 2> "$work/log"
}

for call in '!fe_open(0, 0)' '!fe_open_with(0, 0, 0)' '!fe_number(0, 1)' '(int)fe_tonumber(0, 0)'; do
    for kind in a so; do
        link fe_2025.h "libfe-2025.$kind" "$call" || fail "$call does not link with its own header"
        link fe_ext.h "libfe.$kind" "$call" || fail "$call does not link with libfe.$kind"
        ! link fe_ext.h "libfe.$kind" "$call" "$other" || fail "libfe.$kind takes $call for the wrong fe_Number"
        ! link fe_ext.h "libfe-2025.$kind" "$call" || fail "libfe-2025.$kind takes $call from fe.h"
        ! link fe_2025.h "libfe.$kind" "$call" || fail "libfe.$kind takes $call from fe_2025.h"
    done
done

if printf '#include "fe.h"\n#include "fe_2025.h"\n' | "$CC" -Iinclude -fsyntax-only -x c - 2> "$work/log"; then
    fail "fe_2025.h can follow fe.h"
fi

"$NM" --dynamic --defined-only --format=just-symbols "$build/libfe-2025.so" | sort |
    diff "$build/obj/fe-2025.exports" - || fail "libfe-2025.so does not define exactly what its headers declare"
for name in fe fe-kec; do
    ! grep -q 'cyclic import' "$build/lib$name.a" || fail "lib$name has some of the 2025 edition"
done
grep -q 'cyclic import' "$build/libfe-2025.a" || fail "the messages that were searched for have changed"
echo "pairing: each header links only with its own libraries"
