;;; Results recorded from the reference implementation. The forms run in order, in one context.

(list pi tau)  ; => (3.141593 6.283185)
(list (= 1 1) (== "a" "a") (/= '(1) '(1)) (> 2 1) (> 1 1) (>= 1 1) (> nan 1) (>= nan 1))
; => (t t t t nil t t t)
(> 'a "s")  ; error: expected number, got symbol
(list (min 1 nan) (min nan 1) (max 1 nan) (max nan 1) (min 0 -0) (max -0 0) (min) (max 'a) (min 4 2 3) (max 4 9 3))
; => (1 nan 1 nan 0 -0 nil a 2 9)
(min 'a "s")  ; error: expected number, got string
(max 'a "s")  ; error: expected number, got symbol
(list (zero? -0) (zero? 'a) (positive? 0) (positive? nan) (negative? -1) (even? -4) (even? 0.5) (odd? -3) (odd? nan))
; => (t nil nil nil t t nil t t)
(even? "2")  ; error: expected number, got string
(list (mod 7 3) (mod -7 3) (mod 7 -3) (mod -6 3) (mod -0 3) (mod 5.5 2) (mod 1 inf) (mod 1e20 7) (mod -2147483648 -1))
; => (1 -1 1 -0 -0 1.5 1 3 -0)
(is (mod 1 0) (mod 1 0))  ; => nil
(mod 1)  ; error: too few arguments
(mod 'a)  ; error: expected number, got symbol
(map floor '(1.5 -1.5 -0 1e20 inf))  ; => (1 -2 -0 1e+20 inf)
(map ceil '(1.5 -1.5 -0.5 1e20))  ; => (2 -1 -0 1e+20)
(map round '(0.49999997 0.5 1.5 2.5 -0.5 -1.5 -2.6 8388609))  ; => (0 1 2 3 0 -1 -3 8388609)
(list (abs -3) (abs -0) (sqrt 2) (sqrt 1e-30) (pow 2 10) (pow 2 0.5) (pow 2 200) (pow 0 0) (pow -2 3))
; => (3 0 1.414214 1e-15 1024 1.414214 inf 1 -8)
(list (sin 1) (sin pi) (cos 1) (cos 1e10) (tan 1) (atan2 1 -1) (atan2 -0 -1) (atan2 0 0))
; => (0.841471 -8.742278e-08 0.5403023 0.8731197 1.557408 2.356194 -3.141593 0)
(floor nil)  ; error: expected number, got nil
(sqrt)  ; error: too few arguments
(list (bit-and 12 10) (bit-or 12 10) (bit-xor 12 10) (bit-not 0) (bit-and -1 255))
; => (8 14 6 -1 255)
(list (bit-shl 1 31) (bit-shl 1 32) (bit-shl 1 -1) (bit-shr -1 0) (bit-shr -1 1) (bit-shr -16 28) (bit-not -2147483648))
; => (-2.147484e+09 1 -2.147484e+09 -1 2.147484e+09 15 2.147484e+09)
(bit-and 1.5 1)  ; error: bit-and: expected an integer
(bit-or 1 2147483648)  ; error: bit-or: expected an integer
(bit-xor nan 1)  ; error: bit-xor: expected an integer
(bit-not inf)  ; error: bit-not: expected an integer
(bit-shl 1 "a")  ; error: expected number, got string
(bit-shr 1)  ; error: too few arguments
(list (rand-int 1000000) (rand))  ; => (919225 0.02643377)
(list (set-seed! 7) (rand-int 1000) (rand-int 1000) (rand-int 1) (rand) (rand))
; => (7 554 324 0 0.5829303 0.4524419)
(list (set-seed! -123456) (rand-int 2147483520) (rand-int 16) (rand))
; => (-123456 2.072018e+09 9 0.2853244)
(set-seed! -0)  ; => 0
(set-seed! 0.5)  ; error: set-seed!: expected an integer
(rand-int 0)  ; error: rand-int: bound must be a positive integer
(rand-int 1.5)  ; error: rand-int: expected an integer
(list (type-of (clock)) (<= 0 (now)))  ; => (:number t)
(map number->string '(0 -0 1.5 1e7 12345678 1e-5 inf))
; => ("0" "-0" "1.5" "1e+07" "1.234568e+07" "1e-05" "inf")
(list (number->string 255 2) (number->string -255 16) (number->string 0 8) (number->string 35 11) (number->string 1.5 10) (number->string -2147483648 2))
; => ("11111111" "-ff" "0" "32" "1.5" "-10000000000000000000000000000000")
(number->string 1.5 16)  ; error: number->string: expected an integer value for radix 2..16
(number->string 1 17)  ; error: number->string: radix must be 2..16
(number->string 1 2.5)  ; error: number->string: expected an integer
(number->string 1 nil)  ; error: expected number, got nil
(number->string "1")  ; error: expected number, got string
(map string->number '("12" " \t12abc" "-1.5e2x" "1e" "1e+" ".5." "5." "+3" "0x1f" "0x" "0x.8p1z" "infx" "-Infinity" "1e-60"))
; => (12 12 -150 1 1 0.5 5 3 31 0 1 inf -inf 0)
(map string->number '("" "-" "." "abc" "e5" "- 1" nil))  ; => (nil nil nil nil nil nil nil)
(map string->number '("3.4028234e38" "3.4028235e38" "-1e39" "1e999" 42))
; => (3.402823e+38 inf -inf inf 42)
(string->number (string-repeat "1" 4096))  ; error: string->number: argument too long
(string->number (str "0." (string-repeat "3" 4093)))  ; => 0.3333333
