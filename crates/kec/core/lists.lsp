;;; Lists. Every walk is a loop, so a list's length never counts against the root stack.
;;;
;;; A function that builds a list in order adds to the end of a dummy pair, `head`.

(set length (fn (xs)
  (let n 0)
  (while xs
    (set xs (cdr xs))
    (set n (+ n 1)))
  n))

(set drop (fn (xs n)
  (let dropped 0)
  (while (and xs (< dropped n))
    (set dropped (+ dropped 1))
    (set xs (cdr xs)))
  xs))

(set nth (fn (xs i)
  (car (if (< 0 i) (drop xs i) xs))))

(set last (fn (xs)
  (let latest nil)
  (while xs
    (set latest (car xs))
    (set xs (cdr xs)))
  latest))

(set take (fn (xs n)
  (let head (list nil))
  (let end head)
  (while (and xs (< 0 n))
    (setcdr end (list (car xs)))
    (set end (cdr end))
    (set xs (cdr xs))
    (set n (- n 1)))
  (cdr head)))

(set reverse (fn (xs)
  (let reversed nil)
  (while xs
    (set reversed (cons (car xs) reversed))
    (set xs (cdr xs)))
  reversed))

(set append (fn (a b)
  (let head (cons nil b))
  (let end head)
  (while a
    (setcdr end (cons (car a) b))
    (set end (cdr end))
    (set a (cdr a)))
  (cdr head)))

(set %append append)

;; Counts down from `b`, which shows when the bounds are fractional.
(set range (fn (a b)
  (let numbers nil)
  (while (do (set b (- b 1)) (<= a b))
    (set numbers (cons b numbers)))
  numbers))

(set member (fn (x xs)
  (while (and xs (not (is x (car xs))))
    (set xs (cdr xs)))
  xs))

;; `later` holds the pairs of tails that are still to be compared.
(set equal? (fn (a b)
  (let same 1)
  (let later nil)
  (while (and same (or later (not (is a b))))
    (if (is a b)
        (do (set a (car (car later)))
            (set b (cdr (car later)))
            (set later (cdr later)))
        (or (atom a) (atom b))
        (set same nil)
        (is (car a) (car b))
        (do (set a (cdr a))
            (set b (cdr b)))
        (do (set later (cons (cons (cdr a) (cdr b)) later))
            (set a (car a))
            (set b (car b)))))
  same))
