;;; Definitions. Each gives the value that it defines.
;;;
;;; Core itself uses no macros, so it loads quickly and takes no names from `gensym`. Its macros
;;; expand to kernel primitives and to private names. Those start with %%, since programs often use
;;; a single % for their own.

(set %%bound? bound?)

(set %%definition (fn (name value)
  (list 'do (list 'set name value) name)))

(set defn (mac (name params . body)
  (%%definition name (cons 'fn (cons params body)))))

(set defmacro (mac (name params . body)
  (%%definition name (cons 'mac (cons params body)))))

(set define (mac (head . body)
  (if (atom head)
      (%%definition head (car body))
      (%%definition (car head) (cons 'fn (cons (cdr head) body))))))

(set defvar (mac (name value)
  (list 'if (list '%%bound? (list 'quote name)) name (%%definition name value))))
