;;; What a corrected context has in place of the reference's wrong results. This runs after Core.

(set nth (fn (xs i)
  (if (< i 0) nil (car (drop xs i)))))

(set %%some (fn (who first)
  (or first (raise (str who ": needs at least one argument")))))

(set min (fn (a . rest) (%%some 'min (or a rest)) (%%extreme t a rest)))
(set max (fn (a . rest) (%%some 'max (or a rest)) (%%extreme nil a rest)))

;; A normal result comes out of `try` behind a nil, where a raised error has `:error`.
(set %%attempt (fn (result body cleanup recovery)
  (let thunk (list 'fn nil (list 'cons nil (cons 'do body))))
  (append (list 'do (list 'let result (list '%%try thunk)))
          (append cleanup (list (list 'if (list 'car result) recovery (list 'cdr result)))))))

;; The reader makes `(a . ,b)` into `(a unquote b)`, so any tail of a template may be such a form.
(set %%marker (fn (tail)
  (and (not (atom tail)) (car (member (car tail) '(unquote unquote-splicing quasiquote))))))

(set %%template (fn (template)
  (let whole (list nil))
  (let hole whole)
  (while (not (or (atom template) (%%marker template)))
    (let item (car template))
    (let rest (list nil))
    (setcar hole (if (is (%%marker item) 'unquote-splicing)
                     (cons '%append (cons (car (cdr item)) rest))
                     (cons 'cons (cons (%%template item) rest))))
    (set hole rest)
    (set template (cdr template)))
  (let marker (%%marker template))
  (setcar hole
          (if (not marker) (list 'quote template)
              (is marker 'unquote) (car (cdr template))
              (is marker 'quasiquote) (raise "quasiquote: nested quasiquote is not supported")
              (raise "quasiquote: ,@ cannot appear in dotted tail position")))
  (car whole)))
