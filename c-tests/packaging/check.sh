#!/bin/sh
# Builds and runs hosts outside the checkout, through each way of getting the
# libraries. The source archive and FetchContent see the last commit.
#
#   check.sh BUILD VERSION
set -eu

root=$PWD
build=$(realpath "$1")
version=$2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp -r "$(dirname "$0")" "$work/host"
cp examples/kec-host.c "$work/host"
cd "$work"
passed=0

fail() {
    echo "packaging: $*" >&2
    exit 1
}

# Shows a command's output only if it fails.
quietly() {
    "$@" > log 2>&1 || { cat log >&2; fail "$*"; }
}

in_checkout() {
    quietly "$MAKE" -C "$root" "$@"
}

# expect OUTPUT COMMAND...
expect() {
    want=$1
    shift
    got=$("$@") || fail "$* failed"
    [ "$got" = "$want" ] || fail "$* printed '$got', not '$want'"
    passed=$((passed + 1))
}

# with_pkg_config PREFIX
with_pkg_config() {
    export PKG_CONFIG_LIBDIR="$1/lib/pkgconfig"
    expect "$version" pkg-config --modversion fe
    for pair in fe:fe fe-kec:kec; do
        name=${pair%:*}
        # shellcheck disable=SC2046 # pkg-config prints several flags.
        {
            cc -std=c89 -pedantic -Wall -Wextra -Werror host/host.c $(pkg-config --cflags --libs "$name") -o shared
            cc -static host/host.c $(pkg-config --static --cflags --libs "$name") -o static
            c++ -std=c++98 -pedantic -Wall -Wextra -Werror host/host.cpp $(pkg-config --cflags --libs "$name") -o cpp
        }
        expect "${pair#*:} 256 42" ./static
        expect "${pair#*:} 256 42" env LD_LIBRARY_PATH="$1/lib" ./shared
        expect "exceptions pass" env LD_LIBRARY_PATH="$1/lib" ./cpp
        readelf --dynamic shared | grep -qF "[lib$name.so.0]" || fail "lib$name.so has the wrong soname"
    done
    # shellcheck disable=SC2046 # As above.
    cc -std=c89 -pedantic -Wall -Wextra -Werror -include fe_2025.h host/host.c $(pkg-config --cflags --libs fe-2025) -o edition
    expect "fe 256 42" env LD_LIBRARY_PATH="$1/lib" ./edition
    # shellcheck disable=SC2046 # As above.
    cc -std=c99 host/kec-host.c $(pkg-config --cflags --libs kec) -o kec-host
    expect '(200 220 240)' env LD_LIBRARY_PATH="$1/lib" ./kec-host
    expect 42 "$1/bin/fe" -e "(* 6 7)"
}

# with_cmake FOLDER ROOTS CMAKE_ARGUMENT...
with_cmake() {
    folder=$1
    roots=$2
    shift 2
    quietly cmake -S host -B "$folder" -DROOTS="$roots" "$@"
    quietly cmake --build "$folder" --parallel 2
    expect "kec $roots 42" "$folder/c-host"
    expect "exceptions pass" "$folder/cpp-host"
}

echo "packaging: install, with pkg-config and find_package"
in_checkout install DESTDIR="$work/stage" PREFIX=/opt/fe
with_pkg_config "$work/stage/opt/fe"
with_cmake found 256 -DCMAKE_PREFIX_PATH="$work/stage/opt/fe"
expect "fe 256 42" found/named-host
expect '(200 220 240)' found/kec-host
if cmake -S host -B found -DROOTS=8192 > log 2>&1; then
    fail "find_package accepted too small a root stack"
fi
grep -q "GCSTACKSIZE=8192" log || fail "find_package did not say what to do about the root stack"

echo "packaging: uninstall"
touch stage/opt/fe/lib/libother.a
in_checkout uninstall DESTDIR="$work/stage" PREFIX=/opt/fe
expect stage/opt/fe/lib/libother.a find stage ! -type d

echo "packaging: the binary archive"
in_checkout dist
tar -xzf "$build/fe-$version-$(rustc --print host-tuple).tar.gz"
mv "fe-$version-"* moved
with_pkg_config "$work/moved"

echo "packaging: the source archive, with make and then with add_subdirectory and Ninja"
mkdir -p host/vendor/fe
tar -xzf "$build/fe-$version.tar.gz" -C host/vendor/fe --strip-components=1
quietly env -u MAKEFLAGS "$MAKE" -C host
expect "kec 2048 42" host/host
with_cmake vendored 1024 -G Ninja -DFROM_FOLDER=vendor/fe

echo "packaging: FetchContent, and then a change of GCSTACKSIZE"
with_cmake fetched 512 -DFROM_GIT="file://$root" -DCOMMIT="$(git -C "$root" rev-parse HEAD)"
with_cmake fetched 8192

echo "packaging: $passed passed, 0 failed"
