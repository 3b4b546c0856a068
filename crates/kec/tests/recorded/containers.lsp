;;; Results recorded from the reference implementation. The forms run in order, in one context.

(list (vector->list (make-vector 2)) (vector->list (make-vector 2 'x)) (vector->list (vector)) (vector-length (vector 1 2 3)))
; => ((nil nil) (x x) nil 3)
(make-vector -1)  ; error: make-vector: negative length
(make-vector 2e7)  ; error: make-vector: length too large
(make-vector 1.5)  ; error: make-vector: expected an integer
(make-vector)  ; error: too few arguments
(type-of (define v (list->vector '(a b c))))  ; => :ptr
(list (vector-set! v 1 'z) (vector-ref v 1) (vector? v) (vector? nil) (matrix? v) (blob? v) (hash-table? v))
; => (z z t nil nil nil nil)
(vector-ref v 3)  ; error: vector-ref: index out of range
(vector-ref v -1)  ; error: vector-ref: index out of range
(vector-ref v 0.5)  ; error: vector-ref: expected an integer
(vector-ref '(1) 0)  ; error: vector-ref: not a vector
(vector-set! v 3 0)  ; error: vector-set!: index out of range
(vector-set! v 3)  ; error: too few arguments
(vector-set! nil)  ; error: vector-set!: not a vector
(vector-length "abc")  ; error: vector-length: not a vector
(list (vector->list (vector-map list v)) (vector-for-each list v) (is v (vector-copy v)) (is v (vector-fill! v 0)) (vector->list v))
; => (((a) (z) (c)) nil nil t (0 0 0))
(vector-map 1 1)  ; error: vector-length: not a vector
(vector-fill! 1 1)  ; error: vector-length: not a vector
(list->vector 1)  ; error: expected pair, got number
(type-of (define m (make-matrix 2 3 0)))  ; => :ptr
(list (matrix-set! m 1 2 5) (matrix-ref m 1 2) (matrix-rows m) (matrix-cols m) (matrix? m) (vector? m))
; => (5 5 2 3 t nil)
(do (let seen nil) (matrix-for-each (fn (x) (set seen (cons x seen))) (matrix-map (fn (x) (+ x 1)) m)) seen)
; => (6 1 1 1 1 1)
(list (is m (matrix-fill! m 'x)) (matrix-ref m 0 1) (matrix-cols (make-matrix 0 4)) (matrix-ref (make-matrix 1 1) 0 0))
; => (t x 4 nil)
(matrix-ref m 0 3)  ; error: matrix-ref: index out of range
(matrix-ref m 2 0)  ; error: matrix-ref: index out of range
(matrix-ref m -1 0.5)  ; error: matrix-ref: expected an integer
(matrix-set! m 0 -1 0)  ; error: matrix-set!: index out of range
(matrix-set! m 9 9)  ; error: too few arguments
(matrix-ref v 0 0)  ; error: matrix-ref: not a matrix
(matrix-cols v)  ; error: matrix-cols: not a matrix
(matrix-map 1 1)  ; error: matrix-rows: not a matrix
(make-matrix -1 -1)  ; error: make-matrix: negative rows
(make-matrix 1 -1)  ; error: make-matrix: negative cols
(make-matrix 65536 65536)  ; error: make-matrix: size too large
(type-of (define b (make-blob 3 255)))  ; => :ptr
(list (blob-set! b 0 0) (blob-ref b 0) (blob-ref b 2) (blob-length b) (blob? b) (blob-ref (make-blob 1) 0) (blob-length (make-blob 0)))
; => (0 0 255 3 t 0 0)
(blob-ref b 3)  ; error: blob-ref: index out of range
(blob-set! b 3 256)  ; error: blob-set!: expected byte 0..255
(blob-set! b 3 1)  ; error: blob-set!: index out of range
(blob-set! b 0 0.5)  ; error: blob-set!: expected an integer
(blob-length v)  ; error: blob-length: not a blob
(make-blob -1)  ; error: make-blob: negative length
(make-blob 2e7)  ; error: make-blob: length too large
(make-blob 1 nil)  ; error: expected number, got nil
(make-blob -1 -1)  ; error: make-blob: expected byte 0..255
(type-of (define h (make-hash-table)))  ; => :ptr
(list (hash-set! h 0 'zero) (hash-set! h "k" 'string) (hash-set! h 'k 'symbol) (hash-set! h "0" nil) (hash-count h))
; => (zero string symbol nil 4)
(list (hash-ref h -0) (hash-ref h (str "k")) (hash-ref h 'k) (hash-ref h "0" 'absent) (hash-ref h 1 'absent) (hash-ref h 1))
; => (zero string symbol nil absent nil)
(list (hash-has? h "0") (hash-del! h "0") (hash-del! h "0") (hash-has? h "0") (hash-count h) (hash-table? h))
; => (t t nil nil 3 t)
(list (hash-set! h nan 1) (hash-set! h nan 2) (hash-has? h nan) (hash-count h))  ; => (1 2 nil 5)
(hash-set! h nil 1)  ; error: hash: unhashable key (use a number, string, or symbol)
(hash-ref h '(1))  ; error: hash: unhashable key (use a number, string, or symbol)
(hash-has? h v)  ; error: hash: unhashable key (use a number, string, or symbol)
(hash-del! h car)  ; error: hash: unhashable key (use a number, string, or symbol)
(hash-set! h nil)  ; error: too few arguments
(hash-ref v 1)  ; error: hash-ref: not a hash table
(hash-count nil)  ; error: hash-count: not a hash table
(hash-values 1)  ; error: hash-keys: not a hash table
(hash->alist (alist->hash (map (fn (i) (cons i (- 0 i))) '(1 2 3 4 5 6 7 8 9 10 11 12 2))))
; => ((12 . -12) (11 . -11) (10 . -10) (9 . -9) (8 . -8) (7 . -7) (6 . -6) (5 . -5) (4 . -4) (3 . -3) (2 . -2) (1 . -1))
(alist->hash '(1))  ; error: expected pair, got number
(do (let long (string-repeat "k" 2000)) (let h (alist->hash (list (cons (str long 1) 1) (cons (str long 2) 2)))) (list (hash-count h) (hash-ref h (str long 2))))
; => (2 2)
(do (let seen nil) (let h (alist->hash '((1 . a) (2 . b)))) (hash-for-each (fn (k x) (set seen (cons (cons k x) seen)) (hash-del! h 1)) h) seen)
; => ((1) (2 . b))
