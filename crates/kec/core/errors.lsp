;;; Error values, and recovery on top of `try` and `raise`.

(set error (fn (message) (cons ':error message)))
(set error? (fn (x) (and (not (atom x)) (is (car x) ':error))))
(set error-message (fn (e) (cdr e)))

(set %%try try)
(set %%raise raise)
(set %%error? error?)

;; The code that tries `body` into the variable `result`, runs `cleanup`, and after an error gives
;; `recovery`.
(set %%attempt (fn (result body cleanup recovery)
  (append (list 'do (list 'let result (list '%%try (cons 'fn (cons nil body)))))
          (append cleanup (list (list 'if (list '%%error? result) recovery result))))))

(set ignore-errors (mac body
  (%%attempt (gensym) body nil nil)))

(set unwind-protect (mac (body . cleanup)
  (let result (gensym))
  (%%attempt result (list body) (list (cons 'do cleanup)) (list '%%raise (list 'cdr result)))))

(set condition-case (mac (var bodyform . handlers)
  (let result (gensym))
  (%%attempt result (list bodyform) nil
            (if handlers
                (cons 'do (cons (list 'let var result) (cdr (car handlers))))
                result))))
