#!/bin/sh
# Measures how much recording slows each cart, and how long a trace of ten million calls takes to replay.
#
#   record.sh BUILD FE_DIFF REFERENCE
set -eu

build=$1 fe_diff=$2 reference=$3
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
for library in "$build" "$build/recording"; do
    [ "$library" = "$build" ] && name=plain || name=recorded
    $CC -O2 -Iinclude benches/hosts/cart.c benches/hosts/meter-linux.c "$library/libfe.a" -o "$work/$name"
done

# The least processor time of 30 rounds, in nanoseconds. It includes writing the file.
fastest() {
    FE_TRACE=$work/run.fetrace "$work/$1" "$2" 64 30 | awk 'NR == 1 || $4 < least { least = $4 } END { print least }'
}

printf '%-14s %10s %12s %7s\n' cart 'plain, ms' 'recorded, ms' slower
for cart in benches/carts/*.fe; do
    echo "$(basename "$cart" .fe) $(fastest plain "$cart") $(fastest recorded "$cart")"
done | awk '{ printf "%-14s %10.2f %12.2f %7.2f\n", $1, $2 / 1e6, $3 / 1e6, $3 / $2 }'

sed 's/^(= frames .*/(= frames 62000)/' benches/carts/bricks.fe > "$work/long.fe"
FE_TRACE=$work/long.fetrace "$work/recorded" "$work/long.fe" 64 1 > /dev/null
echo
echo "A trace of $(wc -c < "$work/long.fetrace") bytes:"
start=$(date +%s)
"$fe_diff" compare "$reference" "$work/long.fetrace" --build "$build"
echo "The replay, with its figures, took $(($(date +%s) - start)) s."
