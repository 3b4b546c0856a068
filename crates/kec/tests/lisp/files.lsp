;;; Files, in a folder that the runner made. It has an empty folder, inner.

(let folder (nth (args) 1))
(defn at (name) (str folder "/" name))

(deftest "text"
  (check (write-file (at "text") "a longer first version"))
  (write-file (at "text") "one\r\n")
  (check (append-file (at "text") '(2 "three")))
  (check (is (read-file (at "text")) "one\r\n(2 \"three\")"))
  (write-file (at "text") "")
  (check (is (read-file (at "text")) ""))
  (append-file (at "list") (range 0 size))
  (check (is (read-file (at "list")) (repr (range 0 size)))))

(deftest "bytes"
  (let blob (make-blob 3 200))
  (blob-set! blob 1 0)
  (write-file (at "bytes") blob)
  (append-file (at "bytes") blob)
  (let copy (read-blob (at "bytes")))
  (check (equal? (map (fn (i) (blob-ref copy i)) (range 0 (blob-length copy)))
                 '(200 0 200 200 0 200)))
  (check (is (read-file (at "bytes")) (char->string 200))))

(deftest "folders"
  (check (not (list-dir (at "inner"))))
  (check (member "text" (list-dir folder)))
  (check (and (file-exists? (at "inner")) (not (file-exists? (at "absent")))))
  (check (is (cdr (try (fn () (read-file folder)))) "read-file: cannot open file"))
  (check (is (cdr (try (fn () (load folder)))) "load: cannot open file")))

(deftest "load looks beside the file that is loading, and then in the working directory"
  (write-file (at "outer.lsp")
              "(try (fn () (load \"inner/failing.lsp\"))) (load \"inner/first.lsp\")")
  (write-file (at "inner/failing.lsp") "(car 1)")
  (write-file (at "inner/second.lsp") "(set found 'beside)")
  (write-file (at "second.lsp") "(set found 'above)")
  (write-file (at "inner/first.lsp") "(load \"second.lsp\") (load \"tests/lisp/loaded.lsp\")")
  (check (not (load (at "outer.lsp"))))
  (check (is found 'beside))
  (check (is loads 1)))

(deftest "require loads once, unless that fails"
  (check (is (require "loaded.lsp") "loaded.lsp"))
  (require 'loaded.lsp)
  (check (is loads 2))
  (check-err (require 'flaky (at "inner/failing.lsp")))
  (require 'flaky "loaded.lsp")
  (check (is loads 3)))

(deftest "a file that loads itself"
  (write-file (at "again.lsp") "(load \"again.lsp\")")
  (check (string-suffix? (cdr (try (fn () (load (at "again.lsp"))))) "stack overflow")))

(deftest "a file with a byte-order mark and CRLF"
  (write-file (at "saved.lsp") (join (map char->string '(239 187 191)) ""))
  (append-file (at "saved.lsp") "(set found\r\n'saved)")
  (load (at "saved.lsp"))
  (check (is found 'saved)))
