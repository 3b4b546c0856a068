;; Formats, joins, splits and scans short lines of text.
(defn line (i)
  (format "%s,%d,%x,%s" (pad-left (number->string i) 6 "0") (* i 3) i "quick brown fox"))

(defn letters (s)
  (let n 0)
  (dotimes (i (string-length s))
    (when (char-alpha? (string-ref s i)) (set n (+ n 1))))
  n)

(let total 0)
(dotimes (i 6000)
  (let text (join (map string-upcase (split (line i) ",")) " | "))
  (set total (+ total (letters text)))
  (when (and (string-prefix? text "00") (string-contains? text "BROWN"))
    (set total (+ total (string->number (substring text 4 6))))))
(print total)
