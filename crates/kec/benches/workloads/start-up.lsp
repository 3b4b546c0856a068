;; Nothing: the time is that of starting up and loading Core.
