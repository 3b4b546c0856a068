;;; Whole-container operations on vectors, matrices and hash tables.

(set vector->list (fn (v)
  (let head (list nil))
  (let end head)
  (vector-for-each (fn (x) (setcdr end (list x)) (set end (cdr end))) v)
  (cdr head)))

(set list->vector (fn (xs)
  (let v (make-vector (length xs)))
  (fold-left (fn (index x) (vector-set! v index x) (+ index 1)) 0 xs)
  v))

;; Calls `f` on each element of `v`, and stores the results in `target` unless that is nil.
(set %%walk-vector (fn (f v target)
  (set f (%%callable f))
  (let n (vector-length v))
  (let i 0)
  (while (< i n)
    (let x (vector-ref v i))
    (set x (f x))
    (if target (vector-set! target i x))
    (set i (+ i 1)))
  target))

(set vector-for-each (fn (f v) (%%walk-vector f v nil)))
(set vector-map (fn (f v) (%%walk-vector f v (make-vector (vector-length v)))))
(set vector-copy (fn (v) (vector-map (fn (x) x) v)))
(set vector-fill! (fn (v x) (%%walk-vector (fn () x) v v)))

;; The same for a matrix, row by row.
(set %%walk-matrix (fn (f m target)
  (set f (%%callable f))
  (let rows (matrix-rows m))
  (let cols (matrix-cols m))
  (let row 0)
  (while (and (< row rows) (< 0 cols))
    (let col 0)
    (while (< col cols)
      (let x (matrix-ref m row col))
      (set x (f x))
      (if target (matrix-set! target row col x))
      (set col (+ col 1)))
    (set row (+ row 1)))
  target))

(set matrix-for-each (fn (f m) (%%walk-matrix f m nil)))
(set matrix-map (fn (f m) (%%walk-matrix f m (make-matrix (matrix-rows m) (matrix-cols m)))))
(set matrix-fill! (fn (m x) (%%walk-matrix (fn () x) m m)))

;; What `f` gives for each key and its value, newest first.
(set %%map-entries (fn (f h)
  (map (fn (key) (f key (hash-ref h key))) (hash-keys h))))

(set hash-values (fn (h) (%%map-entries (fn (key value) value) h)))
(set hash->alist (fn (h) (%%map-entries (fn (key value) (cons key value)) h)))

(set alist->hash (fn (al)
  (let h (make-hash-table))
  (while al
    (hash-set! h (car (car al)) (cdr (car al)))
    (set al (cdr al)))
  h))

(set hash-for-each (fn (f h)
  (set f (%%callable f))
  (let rest (hash-keys h))
  (while rest
    (let key (car rest))
    (let value (hash-ref h key))
    (f key value)
    (set rest (cdr rest)))))
