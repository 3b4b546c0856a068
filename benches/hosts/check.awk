# Holds new counts to recorded ones:  awk -f check.awk RECORDED NEW
# Each file has a line that names the compilers, and then lines of "NAME CHECKSUM COUNT".

function complain(text) {
  print ARGV[1] ": " text > "/dev/stderr"
  failed = 1
}

FNR == 1 && FILENAME == ARGV[1] { compilers = $0; next }
FILENAME == ARGV[1] { checksum[$1] = $2 ""; recorded[$1] = $3; next }

# Another compiler moves every count a little, and a short function's by whole instructions.
FNR == 1 {
  percent = $0 == compilers ? 5 : 15
  slack = $0 == compilers ? 0 : 8
  next
}

!($1 in recorded) { complain($1 " has no recorded count"); next }

{
  if ($2 "" != checksum[$1]) complain($1 " gave the checksum " $2 ", not " checksum[$1])
  if ($3 > recorded[$1] * (1 + percent / 100) + slack)
    complain(sprintf("%s rose by %.1f%%, from %s to %s", $1, 100 * ($3 / recorded[$1] - 1), recorded[$1], $3))
  fallen += ($3 < recorded[$1] * (1 - percent / 100) - slack)
  checked++
  delete recorded[$1]
}

END {
  for (name in recorded) complain(name " was not measured")
  if (!checked) complain("nothing was compared")
  printf "%s: %d counts, with a margin of %d%%%s\n", ARGV[1], checked, percent, slack ? " for other compilers" : ""
  if (fallen) print "  " fallen " fell by more than that; 'make record-counts' would hold them there"
  if (failed) print "  if the change is meant, run 'make record-counts'"
  exit failed
}
