;;; Results recorded from the reference implementation. The forms run in order, in one context.

(list (str) (str "a" 1 'b nil '(1 "c")) (string-append "" ""))  ; => ("" "a1bnil(1 \"c\")" "")
(map string-length '("" "seven 7" "eight 88" "é" 123 nil (1 "a")))  ; => (0 7 8 2 3 3 7)
(map (fn (i) (string-ref "abcdefghijklmnoé" i)) '(-1 0 6 7 13 14 15 16 17 1000))
; => (nil 97 103 104 110 111 195 169 nil nil)
(string-ref 'abc 1)  ; => 98
(string-ref "a" 0.5)  ; error: string-ref: expected an integer
(string-ref "a")  ; error: too few arguments
(list (substring "abcdefghijklmnop" 5 15) (substring "abc" -5 2) (substring "abc" 2 99) (substring "abc" 2 1) (substring "abc" 7 9) (substring 12345 1 3))
; => ("fghijklmno" "ab" "c" "" "" "23")
(substring "abc" 1)  ; error: too few arguments
(substring "abc" 0 1.5)  ; error: substring: expected an integer
(list (string-search "hello" "l") (string-search "hello" "") (string-search "" "") (string-search "aab" "ab") (string-search "a" "ab") (string-search 1234 34))
; => (2 0 0 1 nil 2)
(list (string-split "a,b,,c," 44) (string-split "" 44) (string-split "abc" 0))
; => (("a" "b" "" "c" "") ("") ("abc"))
(string-split "a" 256)  ; error: string-split: expected byte 0..255
(list (split "a,b;c" ",;") (split 123 2) (split 123 "") (split "anb" nil))
; => (("a" "b;c") ("1" "3") (123) ("a" "b"))
(list (char->string 65) (char->string 0))  ; => ("A" "")
(char->string -1)  ; error: char->string: expected byte 0..255
(char->string 1.5)  ; error: char->string: expected an integer
(list (symbol->string 'a) (symbol->string 5) (string->symbol "a b") (type-of (string->symbol "nil")) (is (string->symbol "car") 'car))
; => ("a" "5" a b :symbol t)
(string->symbol (string-repeat "a" 4096))  ; error: string->symbol: argument too long
(symbol->string (string-repeat "a" 4096))  ; error: symbol->string: argument too long
(list (repr "a\"b") (repr 'a) (repr '("x" . 1)) (repr nil))
; => ("\"a\\\"b\"" "a" "(\"x\" . 1)" "nil")
(list (join nil ",") (join '(1) 5) (join '(1 2 (3 "a") nil) nil))
; => ("" "1" "1nil2nil(3 \"a\")nilnil")
(join 5 "")  ; error: expected pair, got number
(join '(1 . 2) "")  ; error: expected pair, got number
(format "%d %u %x %c %s %% %q %5d" 1.5 -2 -255 65 '(1 "a"))  ; => "1.5 -2 -ff A (1 \"a\") % %q %5d"
(list (format "%s") (format "%c|" 0) (format 12) (format nil) (format "" 1) (format "%%%d" 1 2))
; => ("nil" "|" "12" "nil" "" "%1")
(format "a%")  ; error: expected number, got nil
(format "%d")  ; error: expected number, got nil
(format "%d" "a")  ; error: expected number, got string
(format "%x" 1.5)  ; error: number->string: expected an integer value for radix 2..16
(format "%c" 300)  ; error: char->string: expected byte 0..255
(format "%c" 1.5)  ; error: char->string: expected an integer
(list (string-upcase "az{`é") (string-downcase "AZ[@") (string-upcase 'abc) (string-upcase nil) (string-downcase '(A "B")))
; => ("AZ{`é" "az[@" "ABC" "NIL" "(a \"b\")")
(list (string-repeat "ab" 3) (string-repeat "a" 1.5) (string-repeat 1 2) (string-repeat "a" nan) (string-repeat "a" -1) (string-repeat "" 5))
; => ("ababab" "aa" "11" "" "" "")
(string-repeat "a" nil)  ; error: expected number, got nil
(list (pad-left 7 3) (pad-left 777 2) (pad-right 7 2.5 0) (pad-left "a" nan) (pad-left 1 nan) (pad-right 'a 1) (pad-left "a" 2 "x" "y"))
; => ("  7" 777 "700" "a" 1 a "xa")
(pad-left "a" 3 nil)  ; error: pad-left: pad must be one character
(pad-left "aaaa" 3 "")  ; error: pad-left: pad must be one character
(pad-right "a" nil "")  ; error: pad-right: pad must be one character
(pad-right "a" nil)  ; error: expected number, got nil
(list (string-prefix? "abc" "ab") (string-prefix? "abc" "") (string-prefix? "ab" "abc") (string-prefix? 123 1) (string-prefix? 123 "1"))
; => (t t nil nil t)
(list (string-suffix? "abc" "bc") (string-suffix? "abc" "") (string-suffix? "bc" "abc") (string-suffix? 123 3) (string-suffix? 'abc "c"))
; => (t t nil nil t)
(list (string-contains? "abc" "a") (string-contains? "abc" "") (string-contains? "abc" "ac") (string-contains? 123 2))
; => (t t nil t)
(filter char-whitespace? (range 0 256))  ; => (9 10 13 32)
(list (count char-digit? (range 0 256)) (count char-alpha? (range 0 256)) (count char-alphanumeric? (range 0 256)))
; => (10 52 62)
(list (map char-upcase '(96 97 122 123 97.5)) (map char-downcase '(64 65 90 91)) (char-whitespace? nil))
; => ((96 65 90 123 65.5) (64 97 122 91) nil)
(char-digit? nil)  ; error: expected number, got nil
(char-alpha? "a")  ; error: expected number, got string
(char-upcase nil)  ; error: expected number, got nil
(list (split 101 0) (split "bonbon" nil) (split 12 "") (split "a,b;c" ",;"))  ; => (("1" "1") ("bo" "bo" "") (12) ("a" "b;c"))
(map char-whitespace? '(9 10 11 13 32 "a" nil))  ; => (t t nil t t nil nil)
