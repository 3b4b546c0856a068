#!/usr/bin/env bash
# Runs one part of the benchmarks on one kernel, and prints "PART/NAME CHECKSUM COST" for each case.
#
#   measure.sh METER FOLDER PART
#
# METER is `time` (nanoseconds), `callgrind` or `board` (instructions). FOLDER holds the hosts, and on
# Linux the kernel's shared library. PART is `carts`, `cliffs` or `calls`. The board is run by $RUN.
set -euo pipefail
meter=$1 folder=$2 part=$3
scripts=$(dirname "$0")/../$part

# Runs a host, and prints its lines of "NAME CHECKSUM CALLS READING".
read_meter() {
    local host=$folder/$1 emulator lines
    shift
    case $meter in
    time)
        LD_LIBRARY_PATH=$folder "$host" "$@"
        ;;
    callgrind)
        lines=$(LD_LIBRARY_PATH=$folder valgrind --quiet --tool=callgrind --callgrind-out-file="$host.callgrind" \
            --zero-before=meter_start --dump-before=meter_stop --combine-dumps=yes "$host" "$@")
        # The last dump is the one made at exit.
        sed -n 's/^totals: //p' "$host.callgrind" | sed '$d' | paste -d' ' <(cut -d' ' -f1-3 <<<"$lines") -
        ;;
    board)
        read -ra emulator <<<"$RUN"
        "${emulator[@]}" "$host" -icount shift=0 -append "$*" </dev/null 2> >(grep -v 'has no peer' >&2)
        ;;
    esac
}

# Turns readings into the cost of one call, less the overhead measured just before.
costs() {
    awk -v prefix="$1" '
        NF != 4 || $4 <= 0 { print "not a reading: " $0 > "/dev/stderr"; exit 1 }
        $1 == "overhead" { overhead = $4; next }
        { printf "%s%s %s %.0f\n", prefix, $1, $2, ($4 - overhead) / $3; overhead = 0 }
        END { if (!NR) exit 1 }'
}

if [[ $part == calls ]]; then
    read_meter calls | costs calls/
    exit
fi

heading=arenas rounds=1
[[ $meter != board ]] || heading=board
[[ $meter != time ]] || rounds=3
for script in "$scripts"/*.fe; do
    arenas=$(grep -m1 "^; $heading:" "$script") || { echo "$script has no line '; $heading: KB ...'" >&2; exit 1; }
    for arena in ${arenas#*:}; do
        read_meter cart "$script" "$arena" "$rounds" | costs "$part/$(basename "$script" .fe):"
    done
done
