;;; What a script names, or passes to Core, cannot break Core.

(deftest "expansions pass over locals that have the names of library functions"
  (let* ((try 0) (raise 0) (error? 0) (error-message 0) (bound? 0) (append 0) (gensym 0) (map 0))
    (check (is (ignore-errors 1) 1))
    (check (is (condition-case e (car 1) (e 2)) 2))
    (check (is (cdr (condition-case e (unwind-protect (car 1) 3))) "expected pair, got number"))
    (check (is (defvar a-new-global 4) 4))
    (check (equal? `(,@(list 5) 6) '(5 6)))
    (check (is (case 7 ((7) 8)) 8))))

(deftest "a macro in place of a function"
  (defmacro twice (x) `(* 2 ,x))
  (defmacro before? (a b) `(< ,a ,b))
  (check (equal? (map twice '(1 2)) '(2 4)))
  (check (equal? (sort '(2 3 1) before?) '(1 2 3)))
  (check (equal? (map list '(1 2)) '((1) (2))))
  (check (equal? (sort '(2 3 1) >) '(3 2 1))))

(deftest "the source of Core is out of reach"
  (check (every? atom (list (car (map quote '(1))) (fold-left quote 0 '(1)) (any? quote '(1))))))

(deftest "reading a string leaves nothing behind for the next read"
  (check (is (read-string "a(") 'a))
  (check (is (read-string "b") 'b)))

(deftest "searches end"
  (check (not (assoc nil '(nil))))
  (check (not (nth '(1) 1e30)))
  (check (is (string-repeat "" 1e30) "")))
