#!/bin/sh
# Fuzzes each named target, or all of them, for a while. Needs cargo-fuzz and a C++ compiler.
# Usage: run.sh SECONDS [TARGET]...
set -eu
[ $# -ge 1 ] || { echo "usage: $0 SECONDS [TARGET]..." >&2; exit 2; }
cd "$(dirname "$0")"
seconds=$1
shift
[ $# -gt 0 ] || set -- reader eval_text eval_program api

# Starts a corpus from the harness's cases, each after the eight bytes that choose its setup.
seed_corpus() {
  mkdir -p "$1"
  cat ../upstream-fe/cases/*/*.fe ../upstream-fe/transcripts/fe/programs.fe | awk -v corpus="$1" '
    /^;;; / { close(file); file = corpus "/case-" ++count; printf "        " > file; next }
    { print > file }'
}

# The sanitiser flags are unstable; this lets a stable compiler take them.
export RUSTC_BOOTSTRAP=1
for target in "$@"; do
  case $target in
    reader | eval_text) seed_corpus "corpus/$target"; option=-dict=fe.dict ;;
    *) option=-len_control=0 ;;
  esac
  cargo fuzz run --fuzz-dir . --no-trace-compares --codegen-units 8 "$target" -- \
    "$option" -max_total_time="$seconds" -max_len=2048 -timeout=30
done
