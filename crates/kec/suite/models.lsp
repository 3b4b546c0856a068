;;; Random operations, checked against simpler ways of getting the same result.

(set-seed! 1)

(defn random-key ()
  (let n (rand-int 40))
  (case (rand-int 3)
    (0 n)
    (1 (str "a key of several cells, " n))
    (else (string->symbol (str "key" n)))))

(deftest "a hash table is an association list, newest key first"
  (let table (make-hash-table))
  (let alist nil)
  (dotimes (i size)
    (let key (random-key))
    (check (is (hash-ref table key 'absent) (get key alist 'absent)))
    (cond ((< (rand) (if (< i (/ size 2)) 0.7 0.2))
           (hash-set! table key i)
           (set alist (put key i alist)))
          (else
           (check (is (hash-del! table key) (has? key alist)))
           (set alist (remove (fn (entry) (is (car entry) key)) alist))))
    (when (zero? (mod i 50))
      (check (is (hash-count table) (length alist)))
      (check (equal? (hash->alist table) alist)))))

(deftest "sorting by a key is the same as gathering each key in turn"
  (dotimes (n (min size 70))
    (let records (map (fn (i) (cons (rand-int 4) i)) (range 0 (if (< size 100) (mod n 9) n))))
    (let with-key (fn (key) (filter (fn (record) (is (car record) key)) records)))
    (check (equal? (sort records (fn (a b) (< (car a) (car b))))
                   (fold-right append nil (map with-key (range 0 4)))))))

(deftest "a substring has the bytes of its string"
  (let text "abcdefghijklmnopqrstuvwxyz")
  (dotimes (i (/ size 10))
    (let start (rand-int 30))
    (let end (rand-int 30))
    (let bytes (filter number? (map (fn (i) (string-ref text i)) (range start end))))
    (check (is (substring text start end) (join (map char->string bytes) "")))))
