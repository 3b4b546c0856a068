;;; Results recorded from the reference implementation. The forms run in order, in one context.

(list (gensym) (do (string-upcase "a") (format "%d" 1) (sort '(2 1) <) (vector-copy (vector 1)) (gensym)))
; => (%g0 %g1)
(map type-of (list '(1) nil 1 'a "a" map when car try str (vector)))
; => (:pair :nil :number :symbol :string :fn :macro :prim :cfunc :cfunc :ptr)
(type-of)  ; error: too few arguments
(map (fn (test) (map test (list nil '(1) 1 'a "a" map car))) (list nil? pair? number? symbol? string? fn?))
; => ((t nil nil nil nil nil nil) (nil t nil nil nil nil nil) (nil nil t nil nil nil nil) (nil nil nil t nil nil nil) (nil nil nil nil t nil nil) (nil nil nil nil nil t nil))
(list (bound? 'car) (bound? 'nothing) (do (set nothing nil) (bound? 'nothing)))  ; => (t nil t)
(bound? "car")  ; error: bound?: expected a symbol
(bound? nil)  ; error: bound?: expected a symbol
(map symbol->string (sort (globals "matrix-r") (fn (a b) (< (string-length a) (string-length b)))))
; => ("matrix-ref" "matrix-rows")
(globals "no-such-prefix")  ; => nil
(list (fn-params get) (fn-params cond) (fn-params car) (fn-params try) (fn-params (fn () 1)))
; => ((k alist . default) clauses nil nil nil)
(do (setcar (fn-params nth) 'changed) (fn-params nth))  ; => (xs i)
(fn-params 'map)  ; error: fn-params: not a function
(set map 1)  ; error: cannot rebind load-bearing primitive: map
(let cons 1)  ; error: cannot rebind load-bearing primitive: cons
(define pi 3)  ; error: cannot rebind load-bearing primitive: pi
(set t nil)  ; error: cannot rebind load-bearing primitive: t
((fn (map) (set map 2) map) 1)  ; => 2
(list (error "a") (error) (error? nil) (error? '(:error)) (error? ':error) (error-message (error 1)) (error-message nil))
; => ((:error . "a") (:error) nil t nil 1 nil)
(list (try (fn () 1)) (try list) (try (fn () (raise '(1 "a")))) (try (fn () (car 1))) (try 5))
; => (1 nil (:error . "(1 \"a\")") (:error . "expected pair, got number") (:error . "tried to call non-callable value"))
(try)  ; error: too few arguments
(raise)  ; error: too few arguments
(raise nil)  ; error: nil
(string-length (cdr (try (fn () (raise (string-repeat "a" 300))))))  ; => 255
(try (fn () (list (try (fn () (raise "inner"))) (raise "outer"))))  ; => (:error . "outer")
(list (ignore-errors 1 2) (ignore-errors (raise 1) 2) (ignore-errors) (ignore-errors (error "value")))
; => (2 nil nil nil)
(list (condition-case e 1 (e 2)) (condition-case e (raise "x")) (condition-case e (raise "x") (any 0 (cdr e)) (other 5)))
; => (1 (:error . "x") "x")
(do (let log nil) (list (unwind-protect 1 (set log (cons 'a log))) (try (fn () (unwind-protect (raise "x") (set log (cons 'b log))))) log))
; => (1 (:error . "x") (b a))
(unwind-protect (raise "body") (raise "cleanup"))  ; error: cleanup
(unwind-protect (error "value") 1)  ; error: value
(list (apply + '(1 2)) (apply list '(a (b))) (apply str '(a 1)) (apply max '(1 5 2)) (apply 'list '(1)) (apply when '(1 2)) (apply '(fn (x) x) '(1)))
; => (3 (a (b)) "a1" 5 (1) 2 1)
(apply + 5)  ; error: dotted pair in argument list
(apply list '(1 . 2))  ; error: dotted pair in argument list
(apply + nil)  ; error: too few arguments
(apply 5 nil)  ; error: tried to call non-callable value
(apply list)  ; error: too few arguments
(list (read-string "(a . \"b\") c") (read-string "") (read-string " ; none") (read-string 12) (read-string "'a"))
; => ((a . "b") nil nil 12 (quote a))
(read-string "(1")  ; error: unclosed list
(read-string ")")  ; error: stray ')'
(read-string "\"a")  ; error: unclosed string
(list (read-all "1 a(b)\"c\" nil") (read-all " "))  ; => ((1 a (b) "c" nil) nil)
(read-all "1 (2")  ; error: unclosed list
(list (eval '(+ 1 2)) (eval 1) ((fn (side) (eval 'side)) 1) (eval '(let made 5)) made)
; => (3 1 nil 5 5)
(list (provided? 'a) (provide 'a) (provided? "a") (provide "a") (require 'a) (require "a" "absent.lsp"))
; => (nil a t "a" a "a")
(provide (string-repeat "a" 1024))  ; error: provide: feature name too long
(provided? (string-repeat "a" 1024))  ; error: provided?: feature name too long
(require (string-repeat "a" 1024))  ; error: require: feature name too long
(require 'b (string-repeat "a" 2048))  ; error: require: path too long
(require 'absent-feature)  ; error: require: cannot open file
(load "absent.lsp")  ; error: load: cannot open file
(load (string-repeat "a" 2048))  ; error: load: path too long
(read-file "absent.txt")  ; error: read-file: cannot open file
(read-blob "absent.txt")  ; error: read-blob: cannot open file
(read-file (string-repeat "a" 4096))  ; error: read-file: path too long
(write-file "absent/a.txt" 1)  ; error: write-file: cannot open file for writing
(append-file "absent/a.txt" 1)  ; error: append-file: cannot open file for writing
(write-file "absent/a.txt")  ; error: too few arguments
(list (file-exists? ".") (file-exists? "absent.txt") (file-exists? ""))  ; => (t nil nil)
(list-dir "absent")  ; error: list-dir: cannot open directory
(list (getenv "KEC_NOT_SET") (getenv "") (getenv "A=B"))  ; => (nil nil nil)
(getenv (string-repeat "a" 4096))  ; error: getenv: name too long
(exit 1.5)  ; error: exit: expected an integer
(exit "now")  ; error: expected number, got string
