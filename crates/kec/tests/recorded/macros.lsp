;;; Results recorded from the reference implementation. The forms run in order, in one context.

(macroexpand-1 '(defn f (x) a b))  ; => (do (set f (fn (x) a b)) f)
(macroexpand-1 '(defn f))  ; => (do (set f (fn nil)) f)
(macroexpand-1 '(defmacro f (x) a b))  ; => (do (set f (mac (x) a b)) f)
(macroexpand-1 '(define f a b))  ; => (do (set f a) f)
(macroexpand-1 '(define f))  ; => (do (set f nil) f)
(macroexpand-1 '(define (f . x) a b))  ; => (do (set f (fn x a b)) f)
(macroexpand-1 '(prog1 f a b))  ; => (do (let %g0 f) (do a b) %g0)
(macroexpand-1 '(begin a b))  ; => (do a b)
(macroexpand-1 '(when a b c))  ; => (if a (do b c) nil)
(macroexpand-1 '(unless a b c))  ; => (if a nil (do b c))
(macroexpand-1 '(cond))  ; => nil
(macroexpand-1 '(cond (a) (b c d) (else e f) (g h)))  ; => (if a (do) (if b (do c d) (do e f)))
(macroexpand-1 '(cond (a b) (c d)))  ; => (if a (do b) (if c (do d) nil))
(macroexpand-1 '(cond (else)))  ; => (do)
(macroexpand-1 '(cond nil (a b)))  ; => (if nil (do) (if a (do b) nil))
(macroexpand-1 '(cond a))  ; error: expected pair, got symbol
(macroexpand-1 '(case k))  ; => (do (let %g1 k) nil)
(macroexpand-1 '(case k (1 a b) ((2 3) c) (nil d) ((else) 3) (else f) (4 g)))
; => (do (let %g2 k) (if (or (is %g2 (quote 1))) (do a b) (if (or (is %g2 (quote 2)) (is %g2 (quote 3))) (do c) (if (or (is %g2 (quote nil))) (do d) (if (or (is %g2 (quote else))) (do 3) (do f))))))
(macroexpand-1 '(case k ((1 . 2) a)))  ; error: expected pair, got number
(macroexpand-1 '(let* ((a 1) (b) (c 1 2)) x y))  ; => (do (let a 1) (let b nil) (let c 1) x y)
(macroexpand-1 '(let* (a) x y))  ; error: expected pair, got symbol
(macroexpand-1 '(let* nil))  ; => (do)
(macroexpand-1 '(letrec ((a 1) (b) (c 1 2)) x y))
; => (do (let a nil) (let b nil) (let c nil) (set a 1) (set b nil) (set c 1) x y)
(macroexpand-1 '(dotimes (i n r) x y))
; => (do (let %g4 n) (let i 0) (while (< i %g4) (do x y) (set i (+ i 1))))
(macroexpand-1 '(dolist (i n r) x y))
; => (do (let %g5 n) (while %g5 (do (let i (car %g5)) x y) (set %g5 (cdr %g5))))
(macroexpand-1 '`a)  ; => (quote a)
(macroexpand-1 '`nil)  ; => (quote nil)
(macroexpand-1 '`,a)  ; => a
(macroexpand-1 '`,@a)  ; => (cons (quote unquote-splicing) (cons (quote a) (quote nil)))
(macroexpand-1 '`(a . ,b))
; => (cons (quote a) (cons (quote unquote) (cons (quote b) (quote nil))))
(macroexpand-1 '`(a . b))  ; => (cons (quote a) (quote b))
(macroexpand-1 '`(a ,@b c (d ,e) "s" nil))
; => (cons (quote a) (%append b (cons (quote c) (cons (cons (quote d) (cons e (quote nil))) (cons (quote "s") (cons (quote nil) (quote nil)))))))
(macroexpand-1 '`(a `(b ,(c ,d))))
; => (cons (quote a) (cons (cons (quote quasiquote) (cons (cons (quote b) (cons (c (unquote d)) (quote nil))) (quote nil))) (quote nil)))
(macroexpand-1 '`((unquote a b) (unquote-splicing c d)))  ; => (cons a (%append c (quote nil)))
(macroexpand-1 '(car x))  ; => (car x)
(macroexpand-1 '((mac () 1)))  ; => ((mac nil 1))
(macroexpand-1 7)  ; => 7
(macroexpand '(begin (when a b)))  ; => (do (when a b))
(type-of (defmacro outer (x) (list 'unless x 1)))  ; => :macro
(macroexpand '(outer y))  ; => (if y nil (do 1))
(macroexpand 5)  ; => 5
(define side 4)  ; => 4
(type-of (define (area w) (* w side)))  ; => :fn
(area 3)  ; => 12
(defvar side 9)  ; => 4
(defvar fresh nil)  ; => nil
(defvar fresh 2)  ; => nil
(if (cond) 'truthy 'falsy)  ; => truthy
(case "b" ("a" 1) (("b" "c") 2))  ; => 2
(case 9 (1 'one))  ; => nil
(let* ((a 2) (a (* a a))) a)  ; => 4
(letrec ((ping (fn (n) (if (is n 0) 'ping (pong (- n 1))))) (pong (fn (n) (if (is n 0) 'pong (ping (- n 1)))))) (ping 7))
; => pong
(do (let fs nil) (dotimes (i 3) (set fs (cons (fn () i) fs))) (map (fn (f) (f)) fs))  ; => (3 3 3)
(do (let fs nil) (dolist (i '(1 2 3)) (set fs (cons (fn () i) fs))) (map (fn (f) (f)) fs))
; => (3 2 1)
(do (let n 0) (dotimes (i 2.5) (set n (+ n 1))) n)  ; => 3
(dotimes (i 'many) 1)  ; error: expected number, got symbol
(dolist (x '(1 . 2)) x)  ; error: expected pair, got number
(do (let append nil) (let member nil) (let map nil) (list `(0 ,@(list 1 2) 3) (case 2 ((1 2) 'hit))))
; => ((0 1 2 3) hit)
(do (let xs (list 1 2)) (is xs `(,@xs)))  ; => nil
`(1 ,@2)  ; error: expected pair, got number
(do (let n 1) (prog1 n (set n 2)))  ; => 1
(macroexpand-1 '(prog1))  ; => (do (let %g15 nil) (do) %g15)
(macroexpand-1 '(dotimes (i)))  ; => (do (let %g16 nil) (let i 0) (while (< i %g16) (do) (set i (+ i 1))))
(macroexpand-1 '(dolist nil . x))  ; => (do (let %g17 nil) (while %g17 (do (let nil (car %g17)) . x) (set %g17 (cdr %g17))))
(list (macroexpand nil) (macroexpand '(begin)) (macroexpand '(nil)))  ; => (nil (do) (nil))
(macroexpand-1 '(dotimes 3 x))  ; error: expected pair, got number
(macroexpand-1 '(dolist (x . 3) x))  ; error: expected pair, got number
