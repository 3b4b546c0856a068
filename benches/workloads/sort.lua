function numbers(n, seed)
  local out
  while 0 < n do seed = (seed * 75 + 74) % 65537 out = {seed, out} n = n - 1 end
  return out
end
function merge(a, b, before)
  local head = {false, nil}
  local tail = head
  while a and b do
    if before(b[1], a[1]) then tail[2] = b b = b[2] else tail[2] = a a = a[2] end
    tail = tail[2]
  end
  tail[2] = a or b
  return head[2]
end
function sort(xs, before)
  if not xs[2] then return xs end
  local slow, fast = xs, xs[2]
  while fast and fast[2] do slow = slow[2] fast = fast[2][2] end
  local back = slow[2]
  slow[2] = nil
  return merge(sort(xs, before), sort(back, before), before)
end
result = 0
for round = 0, 59 do
  result = result + sort(numbers(1000, round), function(a, b) return a < b end)[1]
end
print(result)
