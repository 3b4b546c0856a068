;;; Comparison, and tests of type and sign.

(set pi 3.14159265)
(set tau 6.28318531)

(set = (fn (a b) (is a b)))
(set == (fn (a b) (is a b)))
(set /= (fn (a b) (not (is a b))))
(set > (fn (a b) (not (<= a b))))
(set >= (fn (a b) (not (< a b))))

(set zero? (fn (n) (is n 0)))
(set positive? (fn (n) (< 0 n)))
(set negative? (fn (n) (< n 0)))
(set even? (fn (n) (is (mod n 2) 0)))
(set odd? (fn (n) (not (is (mod n 2) 0))))

;; The least of `best` and `others`, or else the greatest. On a tie the earlier one stays.
(set %%extreme (fn (least best others)
  (while others
    (let x (car others))
    (if (if least (< x best) (< best x)) (set best x))
    (set others (cdr others)))
  best))

(set min (fn (a . rest) (%%extreme t a rest)))
(set max (fn (a . rest) (%%extreme nil a rest)))

(set nil? (fn (x) (not x)))
(set pair? (fn (x) (not (atom x))))
(set number? (fn (x) (is (type-of x) ':number)))
(set symbol? (fn (x) (is (type-of x) ':symbol)))
(set string? (fn (x) (is (type-of x) ':string)))
(set fn? (fn (x) (is (type-of x) ':fn)))
