;;; Branching, binding and looping.

(set begin (mac body (cons 'do body)))
(set when (mac (test . body) (list 'if test (cons 'do body) nil)))
(set unless (mac (test . body) (list 'if test nil (cons 'do body))))

(set prog1 (mac (first . rest)
  (let value (gensym))
  (list 'do (list 'let value first) (cons 'do rest) value)))

;; A chain of `if`, where `test-for` makes a test from the head of a clause. `hole` is the pair
;; whose car takes the next link.
(set %%branches (fn (clauses test-for)
  (let whole (list nil))
  (let hole whole)
  (while (and clauses (not (is (car (car clauses)) 'else)))
    (let otherwise (list nil))
    (let body (cons 'do (cdr (car clauses))))
    (setcar hole (cons 'if (cons (test-for (car (car clauses))) (cons body otherwise))))
    (set hole otherwise)
    (set clauses (cdr clauses)))
  (if clauses (setcar hole (cons 'do (cdr (car clauses)))))
  (car whole)))

(set cond (mac clauses
  (%%branches clauses (fn (test) test))))

(set case (mac (key . clauses)
  (let value (gensym))
  (let match (fn (datum) (list 'is value (list 'quote datum))))
  (let match-any (fn (data) (cons 'or (map match (if (atom data) (list data) data)))))
  (list 'do (list 'let value key) (%%branches clauses match-any))))

;; `(operator name value)` for each binding.
(set %%bindings (fn (operator binds)
  (map (fn (bind) (list operator (car bind) (car (cdr bind)))) binds)))

(set let* (mac (binds . body)
  (cons 'do (append (%%bindings 'let binds) body))))

(set letrec (mac (binds . body)
  (let declarations (map (fn (bind) (list 'let (car bind) nil)) binds))
  (cons 'do (append declarations (append (%%bindings 'set binds) body)))))

(set dotimes (mac (spec . body)
  (let i (car spec))
  (let limit (gensym))
  (list 'do
        (list 'let limit (car (cdr spec)))
        (list 'let i 0)
        (list 'while (list '< i limit)
              (cons 'do body)
              (list 'set i (list '+ i 1))))))

(set dolist (mac (spec . body)
  (let rest (gensym))
  (list 'do
        (list 'let rest (car (cdr spec)))
        (list 'while rest
              (cons 'do (cons (list 'let (car spec) (list 'car rest)) body))
              (list 'set rest (list 'cdr rest))))))

(set macroexpand (fn (form)
  (let expansion (macroexpand-1 form))
  (while (not (or (atom expansion) (is expansion form)))
    (set form expansion)
    (set expansion (macroexpand-1 form)))
  expansion))
