;;; Association lists, and the properties of symbols.

(set assoc (fn (k alist)
  (while (and alist (not (is k (car (car alist)))))
    (set alist (cdr alist)))
  (car alist)))

(set get (fn (k alist . default)
  (let entry (assoc k alist))
  (if entry (cdr entry) (car default))))

(set has? (fn (k alist)
  (if (assoc k alist) t nil)))

;; A known key keeps its place, in a copy of the list. A new one goes in front.
(set put (fn (k v alist)
  (let index 0)
  (let rest alist)
  (while (and rest (not (is k (car (car rest)))))
    (set rest (cdr rest))
    (set index (+ index 1)))
  (if rest
      (do (let copy (append alist nil))
          (setcar (drop copy index) (cons k v))
          copy)
      (cons (cons k v) alist))))

(set keys (fn (alist) (map (fn (entry) (car entry)) alist)))
(set values (fn (alist) (map (fn (entry) (cdr entry)) alist)))

(set merge (fn (a b)
  (fold-left (fn (merged entry) (put (car entry) (cdr entry) merged)) a b)))

;; An alist from each symbol to an alist of its properties. It is not protected.
(set %plists nil)

(set get-prop (fn (sym key)
  (cdr (assoc key (cdr (assoc sym %plists))))))

(set put-prop (fn (sym key val)
  (let owner (assoc sym %plists))
  (let property (assoc key (cdr owner)))
  (if property (setcdr property val)
      owner (setcdr owner (cons (cons key val) (cdr owner)))
      (set %plists (cons (list sym (cons key val)) %plists)))
  val))
