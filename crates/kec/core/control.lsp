;;; Branching, binding and looping.

(set begin (mac body (cons 'do body)))
(set when (mac (test . body) (list 'if test (cons 'do body) nil)))
(set unless (mac (test . body) (list 'if test nil (cons 'do body))))

;; The code that evaluates `expr` once, into a variable that no script can name, and then runs the
;; forms that `use` gives for that variable.
(set %%once (fn (expr use)
  (let variable (gensym))
  (cons 'do (cons (list 'let variable expr) (use variable)))))

(set prog1 (mac (first . rest)
  (%%once first (fn (result) (list (cons 'do rest) result)))))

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
  (%%once key (fn (value)
    (let match (fn (datum) (list 'is value (list 'quote datum))))
    (let match-any (fn (data) (cons 'or (map match (if (atom data) (list data) data)))))
    (list (%%branches clauses match-any))))))

;; `(operator name value)` for each binding.
(set %%bindings (fn (operator binds)
  (map (fn (bind) (list operator (car bind) (car (cdr bind)))) binds)))

(set let* (mac (binds . body)
  (cons 'do (append (%%bindings 'let binds) body))))

(set letrec (mac (binds . body)
  (let declarations (map (fn (bind) (list 'let (car bind) nil)) binds))
  (cons 'do (append declarations (append (%%bindings 'set binds) body)))))

;; A loop that runs `forms` while `test` holds, and after each turn moves `cursor` on to `next`.
(set %%stepping (fn (test forms cursor next)
  (list 'while test (cons 'do forms) (list 'set cursor next))))

;; All turns share one counter, so closures made in the body see its last value.
(set dotimes (mac (spec . body)
  (%%once (nth spec 1) (fn (end)
    (let counter (car spec))
    (list (list 'let counter 0)
          (%%stepping (list '< counter end) body counter (list '+ counter 1)))))))

;; Each turn binds its element anew.
(set dolist (mac (spec . body)
  (%%once (nth spec 1) (fn (tail)
    (let binding (list 'let (car spec) (list 'car tail)))
    (list (%%stepping tail (cons binding body) tail (list 'cdr tail)))))))

;; `macroexpand-1` gives back the very form that it cannot expand.
(set macroexpand (fn (form)
  (let previous nil)
  (while (not (or (atom form) (is form previous)))
    (set previous form)
    (set form (macroexpand-1 previous)))
  form))
