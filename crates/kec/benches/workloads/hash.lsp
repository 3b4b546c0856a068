;; Counts words in a table with string keys. Number keys are left out, since the reference takes
;; quadratic time on small integers and that would swamp the ratio.
(set-seed! 2)
(let words (list->vector (map (fn (i) (str "word-" (rand-int 1000000))) (range 0 5000))))
(let total 0)
(dotimes (round 10)
  (let counts (make-hash-table))
  (dotimes (i 30000)
    (let word (vector-ref words (rand-int 5000)))
    (hash-set! counts word (+ (hash-ref counts word 0) 1)))
  (hash-for-each (fn (word n) (when (< n 4) (hash-del! counts word))) counts)
  (set total (+ total (hash-count counts) (fold-left + 0 (hash-values counts)))))
(print total)
