#!/bin/sh
# Builds the example sketch from the unpacked Arduino archives, and runs it under QEMU: once by
# Arduino's rules for a precompiled library, and once through link.py, as PlatformIO's SCons does.
#
#   check.sh BUILD VERSION
set -eu

here=$(cd "$(dirname "$0")" && pwd)
build=$(cd "$1" && pwd)
version=$2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
passed=0

cat > SConstruct <<'END'
import os
given = os.environ
env = Environment(ENV=given, CC=given["GCC"], CCFLAGS=given["FLAGS"], BOARD_MCU=given["MCU"])
SConscript(given["NAME"] + "/link.py", exports="env")
env.Command("platformio.elf", [], "$CC $CCFLAGS " + given["INPUTS"] + " $_LIBDIRFLAGS $_LIBFLAGS -o $TARGET")
END

# sketch NAME TARGET FOLDER GCC FLAGS LINK_FLAGS
sketch() {
    name=$1 target=$2 folder=$3 gcc=$4 flags="$5 -Os -Wall -Wextra -Werror"
    [ -d "$name" ] || cmake -E tar xf "$build/$name-$version-arduino.zip"
    rm -f ./*.o ./*.elf
    inputs="$6 -Wl,--gc-sections"
    # shellcheck disable=SC2086,SC2046 # The flags are several words.
    {
        $gcc $flags -c "$name"/src/*.c
        $gcc $flags -c -I"$name/src" -include "$here/Arduino.h" -fno-exceptions -x c++ "$name"/examples/Hello/Hello.ino
        $gcc $flags $inputs ./*.o -L"$name/src/$folder" $(sed -n 's/^ldflags=//p' "$name/library.properties") -o arduino.elf
    }
    GCC=$gcc FLAGS=$flags MCU=${folder%/*} NAME=$name INPUTS="$inputs $(echo ./*.o)" scons --silent
    for program in arduino.elf platformio.elf; do
        "$here/../board/run.sh" "$target" $program > output
        printf '%s\n' 'expected pair, got number' '("six sevens" 42 0.25)' | diff -u - output
        passed=$((passed + 1))
    done
}

newlib="$here/../board/vectors.c --specs=rdimon.specs -Wl,--section-start=.vectors=0,-Tdata=0x21000000,-u,vectors"
picolibc='--oslib=semihost --crt0=semihost -Wl,--defsym=__flash=0x80000000,--defsym=__flash_size=1M'
picolibc="$picolibc,--defsym=__ram=0x80400000,--defsym=__ram_size=400K,--defsym=__stack_size=16K"

sketch fe thumbv6m-none-eabi cortex-m0plus arm-none-eabi-gcc '-mcpu=cortex-m0plus -mthumb' "$newlib"
sketch fe-kec thumbv7m-none-eabi cortex-m3 arm-none-eabi-gcc '-mcpu=cortex-m3 -mthumb' "$newlib"
sketch fe thumbv7em-none-eabihf cortex-m4 arm-none-eabi-gcc '-mcpu=cortex-m4 -mthumb -mfpu=fpv4-sp-d16 -mfloat-abi=softfp' "$newlib"
sketch fe-kec thumbv7em-none-eabihf cortex-m4/fpv4-sp-d16-hard arm-none-eabi-gcc \
    '-mcpu=cortex-m4 -mthumb -mfpu=fpv4-sp-d16 -mfloat-abi=hard' "$newlib"
sketch fe riscv32imc-unknown-none-elf esp32c3 riscv64-unknown-elf-gcc '-march=rv32imc -mabi=ilp32 --specs=picolibc.specs' "$picolibc"

if GCC=cc FLAGS='' MCU=atmega328p NAME=fe INPUTS='' scons --silent > output 2>&1; then
    echo "link.py accepted a board that has no library" >&2
    exit 1
fi
grep -q "no precompiled library for 'atmega328p'" output
echo "arduino: $passed passed, 0 failed"
