;;; Checks, for `fe test`. This file is not part of Core.

(set %tests-run 0)
(set %tests-failed 0)
(set %current-test nil)

;; Counts one check, and if it failed says why.
(set %%record (fn (passed . complaint)
  (set %tests-run (+ %tests-run 1))
  (unless passed
    (set %tests-failed (+ %tests-failed 1))
    (princ "  FAIL [" %current-test "] " (join complaint ""))
    (newline))))

(set %%check (fn (value form)
  (%%record value (repr form))))

(set %%check-err (fn (thunk form)
  (%%record (error? (try thunk)) "expected error: " (repr form))))

;; An error counts as one failed check, and ends this test only.
(set %%deftest (fn (name thunk)
  (set %current-test name)
  (let outcome (try (fn () (thunk) nil)))
  (if outcome (%%record nil "raised: " (error-message outcome)))))

;; Evaluating a form expands its macros in place, so a check keeps a copy to show.
(set %%copy-form (fn (form)
  (if (atom form) form (cons (%%copy-form (car form)) (%%copy-form (cdr form))))))

(set check (mac (expr) `(%%check ,expr ',(%%copy-form expr))))
(set check-err (mac (expr) `(%%check-err (fn () ,expr) ',(%%copy-form expr))))
(set deftest (mac (name . body) `(%%deftest ,name (fn () ,@body))))

(set test-report (fn ()
  (newline)
  (princ %tests-run " checks, " %tests-failed " failed")
  (newline)
  %tests-failed))
