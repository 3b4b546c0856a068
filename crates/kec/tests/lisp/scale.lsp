;;; Nothing in Core needs more roots for more data.

(let xs (range 0 size))

(deftest "lists"
  (check (is (length (append xs xs)) (* 2 size)))
  (check (equal? (reverse (reverse xs)) xs))
  (check (equal? (append (take xs 50) (drop xs 50)) xs))
  (check (is (last xs) (nth xs (- size 1))))
  (check (equal? (member (- size 1) xs) (list (- size 1)))))

(deftest "higher-order functions"
  (check (equal? (map - xs) xs))
  (check (equal? (fold-right cons nil xs) xs))
  (check (is (+ (length (filter odd? xs)) (length (remove odd? xs))) size))
  (check (is (count even? xs) (/ size 2)))
  (check (every? number? xs))
  (check (not (or (any? negative? xs) (find negative? xs))))
  (check (equal? (sort (reverse xs) <) xs)))

(deftest "association lists"
  (let alist (map (fn (x) (cons x x)) xs))
  (check (equal? (keys alist) (values alist)))
  (check (is (get (- size 1) (put (- size 1) 'new alist)) 'new)))

(deftest "containers and strings"
  (check (equal? (vector->list (vector-copy (list->vector xs))) xs))
  (check (equal? (map string->number (split (join xs " ") " ")) xs))
  (check (equal? (read-all (join xs " ")) xs))
  (check (is (string-length (string-upcase (pad-left "" size "a"))) size)))

(deftest "nesting"
  (let nest (fn (core) (fold-left (fn (inner x) (list inner)) core xs)))
  (check (equal? (nest 'a) (nest 'a)))
  (check (not (equal? (nest 'a) (nest 'b)))))

(deftest "a chain of containers"
  (let chain (fold-left (fn (inner x) (vector inner)) "core" xs))
  (dotimes (i 20) (range 0 size))
  (dolist (x xs) (set chain (vector-ref chain 0)))
  (check (is chain "core")))

(deftest "runaway recursion"
  (defn through-apply () (apply through-apply nil))
  (defn through-try () (try through-try))
  (check (is (cdr (try through-apply)) "gc stack overflow"))
  (check (is (cdr (through-try)) "gc stack overflow")))

(deftest "circular lists"
  (let ring (list 1))
  (setcdr ring ring)
  (check (is (repr ring) "(1 ...)"))
  (check-err (join ring ""))
  (check-err (apply + ring)))
