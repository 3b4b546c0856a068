#!/bin/sh
# Checks a build of runner/*.c against the recorded script transcripts.
# Usage: replay.sh fe|kec|fe-double|kec-double COMMAND...
# such as: replay.sh kec qemu-arm build/replay-kec
set -eu
export LC_ALL=C
[ $# -ge 2 ] || { echo "usage: $0 fe|kec|fe-double|kec-double COMMAND..." >&2; exit 2; }
here=$(dirname "$0")
recorded=$1
dialect=${1%-double}
shift
assign='='
[ "$dialect" = fe ] || assign='set'

count=0
for transcript in "$here/transcripts/$recorded"/*.txt; do
  name=$(basename "$transcript" .txt)
  for cases in "$here"/cases/*/"$name.fe" "$here/transcripts/$recorded/$name.fe"; do
    [ -f "$cases" ] || continue
    # An error may strand fewer roots than it did in the reference, which diff cannot judge.
    sed "s/(= /($assign /g" "$cases" | "$@" "$dialect" |
      sed 's/ 0x[0-9a-f]*/ 0x/g' | diff -a -u -I '^stranded ' "$transcript" -
    count=$((count + $(grep -c '^;;; ' "$cases")))
  done
done
[ "$count" -gt 0 ] || { echo "no transcripts for $dialect" >&2; exit 1; }
echo "$count cases match the transcripts recorded from the $recorded reference"
