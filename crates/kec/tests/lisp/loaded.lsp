;;; For files.lsp to load. It counts how often that happens.

(set loads (+ (or loads 0) 1))
