;;; Strings and characters.
;;;
;;; Strings are immutable, so building one piece by piece in Lisp would take quadratic time. The
;;; functions that need to do so have a primitive of their own.

(set str string-append)

(set join (fn (xs sep) (%%join xs sep)))
(set format (fn (fmt . args) (%%format fmt args)))
(set string-repeat (fn (s n) (%%repeat s n)))
(set string-upcase (fn (s) (%%upcase s)))
(set string-downcase (fn (s) (%%downcase s)))

;; Only the first byte of `sep` divides, so an empty one divides nothing.
(set split (fn (s sep)
  (if (is sep "") (list s) (string-split s (string-ref sep 0)))))

;; What `s` lacks of `width`, or nil if it lacks nothing.
(set %%padding (fn (who s width options)
  (let pad (if options (car options) " "))
  (if (not (is (string-length pad) 1))
      (raise (str who ": pad must be one character")))
  (let missing (- width (string-length s)))
  (if (< 0 missing) (%%repeat pad missing))))

(set pad-left (fn (s width . rest)
  (let padding (%%padding 'pad-left s width rest))
  (if padding (str padding s) s)))

(set pad-right (fn (s width . rest)
  (let padding (%%padding 'pad-right s width rest))
  (if padding (str s padding) s)))

(set string-prefix? (fn (s affix)
  (is (substring s 0 (string-length affix)) affix)))

(set string-suffix? (fn (s affix)
  (let end (string-length s))
  (is (substring s (- end (string-length affix)) end) affix)))

(set string-contains? (fn (s needle)
  (if (string-search s needle) t nil)))

(set %%upper? (fn (c) (and (<= 65 c) (<= c 90))))
(set %%lower? (fn (c) (and (<= 97 c) (<= c 122))))

(set char-whitespace? (fn (c) (if (member c '(9 10 13 32)) t)))
(set char-digit? (fn (c) (and (<= 48 c) (<= c 57))))
(set char-alpha? (fn (c) (or (%%lower? c) (%%upper? c))))
(set char-alphanumeric? (fn (c) (or (char-alpha? c) (char-digit? c))))
(set char-upcase (fn (c) (if (%%lower? c) (- c 32) c)))
(set char-downcase (fn (c) (if (%%upper? c) (+ c 32) c)))
