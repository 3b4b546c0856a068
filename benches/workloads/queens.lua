function safe(row, placed)
  local gap, ok = 1, true
  while ok and placed do
    local other = placed[1]
    ok = not (other == row or other + gap == row or other - gap == row)
    gap = gap + 1
    placed = placed[2]
  end
  return ok
end
function solve(size, left, placed)
  if left == 0 then return 1 end
  local found = 0
  for row = 0, size - 1 do
    if safe(row, placed) then found = found + solve(size, left - 1, {row, placed}) end
  end
  return found
end
print(solve(9, 9, nil) + solve(9, 9, nil))
