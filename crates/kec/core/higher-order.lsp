;;; Functions that take a function.

;; Calling a macro would expand it into the source of the caller, for good. This gives a function
;; to call in its place.
(set %%callable (fn (f)
  (if (is (type-of f) ':macro) (%%applier f) f)))

(set %%applier (fn (f)
  (fn args (apply f args))))

(set map (fn (f xs)
  (set f (%%callable f))
  (let head (list nil))
  (let end head)
  (while xs
    (let x (car xs))
    (setcdr end (list (f x)))
    (set end (cdr end))
    (set xs (cdr xs)))
  (cdr head)))

;; The elements that pass, or with `unwanted` those that fail.
(set %%select (fn (pred xs unwanted)
  (set pred (%%callable pred))
  (let head (list nil))
  (let end head)
  (while xs
    (let x (car xs))
    (if (is (not (pred x)) unwanted)
        (do (setcdr end (list (car xs)))
            (set end (cdr end))))
    (set xs (cdr xs)))
  (cdr head)))

(set filter (fn (pred xs) (%%select pred xs nil)))
(set remove (fn (pred xs) (%%select pred xs t)))

(set fold-left (fn (f init xs)
  (set f (%%callable f))
  (while xs
    (let x (car xs))
    (set init (f init x))
    (set xs (cdr xs)))
  init))

(set fold-right (fn (f init xs)
  (set f (%%callable f))
  (set xs (reverse xs))
  (while xs
    (let x (car xs))
    (set init (f x init))
    (set xs (cdr xs)))
  init))

(set for-each (fn (f xs)
  (set f (%%callable f))
  (while xs
    (let x (car xs))
    (f x)
    (set xs (cdr xs)))))

(set count (fn (pred xs)
  (set pred (%%callable pred))
  (let n 0)
  (while xs
    (let x (car xs))
    (if (pred x) (set n (+ n 1)))
    (set xs (cdr xs)))
  n))

(set find (fn (pred xs)
  (set pred (%%callable pred))
  (while (and xs (do (let x (car xs)) (not (pred x))))
    (set xs (cdr xs)))
  (car xs)))

(set any? (fn (pred xs)
  (set pred (%%callable pred))
  (let answer nil)
  (while (and xs (not answer))
    (let x (car xs))
    (set answer (pred x))
    (if (not answer) (set xs (cdr xs))))
  answer))

(set every? (fn (pred xs)
  (set pred (%%callable pred))
  (while (and xs (do (let x (car xs)) (pred x)))
    (set xs (cdr xs)))
  (if xs nil 1)))
