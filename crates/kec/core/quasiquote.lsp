;;; Backquote. It does not nest, and a comma after a dot is not special.

(set %%starts-with? (fn (form name)
  (and (not (atom form)) (is (car form) name))))

;; The code that builds `template`. `hole` is the pair whose car takes the code for the rest.
(set %%template (fn (template)
  (let whole (list nil))
  (let hole whole)
  (if (%%starts-with? template 'unquote)
      (car (cdr template))
      (do (while (not (atom template))
            (let item (car template))
            (let rest (list nil))
            (setcar hole (if (%%starts-with? item 'unquote-splicing)
                             (cons '%append (cons (car (cdr item)) rest))
                             (cons 'cons (cons (%%template item) rest))))
            (set hole rest)
            (set template (cdr template)))
          (setcar hole (list 'quote template))
          (car whole)))))

(set quasiquote (mac (x) (%%template x)))
