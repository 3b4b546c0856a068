#!/bin/sh
# Runs fe.exe under Wine.   command.sh BUILD
set -eu

here=$(cd "$(dirname "$0")" && pwd)
build=$(cd "$1" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
passed=0

# expect STATUS TEXT INPUT ARGUMENT...: the output must have that text.
expect() {
    want=$1 text=$2 input=$3 status=0
    shift 3
    printf %s "$input" | "$here/wine.sh" "$build" "$build/fe.exe" "$@" > output 2>&1 || status=$?
    if [ "$status" != "$want" ] || ! grep -qF -- "$text" output; then
        echo "fe.exe $* gave status $status, and not $want and '$text':" >&2
        cat output >&2
        exit 1
    fi
    passed=$((passed + 1))
}

mkdir lib parts
printf '(= f (fn (n) (if (< n 1) 0 (+ 1 (f (- n 1))))))\r\n(print (f 5000) args)\r\n' > größe.fe
printf '(print 1)\r\n(car 1)\r\n' > broken.fe
echo '(export (let answer 42))' > lib/tools.fe2025
echo '(define part "loaded")' > parts/part.lsp

expect 0 42 '' -e '(* 6 7)'
expect 0 '(1 2)' '(print (list 1 2))'
expect 0 '5000 ("é")' '' größe.fe é
expect 1 'broken.fe:2:1: error: expected pair' '' broken.fe
expect 1 'gc stack overflow' '' -e '(= f (fn () (+ 1 (f)))) (f)'
expect 0 6 '(+ 1
5)' -i
expect 0 42 '' --dialect 2025 -I lib -e '(import tools) (get tools answer)'
expect 0 '("loaded" "ab" ("part.lsp") t nil t)' '' --dialect kec -e '(load "parts/part.lsp") (write-file "é" "a") (append-file "é" "b")
  (list part (read-file "é") (list-dir "parts") (file-exists? "lib") (file-exists? "none") (<= 0 (clock)))'
expect 0 '(120 121 nil)' xy --dialect kec -e '(list (read-key) (poll-key 5) (read-key))'
expect 7 bye '' --dialect kec -e '(princ "bye") (exit 7)'
echo "fe.exe: $passed passed, 0 failed"
