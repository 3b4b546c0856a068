function spawn(n)
  local all = {}
  for i = 1, n do all[i] = {i + 0.0, 0.0, i / 16, 1.0} end
  return all
end
function bounce(body, position, velocity)
  body[position] = body[position] + body[velocity]
  if body[position] < 0 or 256 < body[position] then body[velocity] = 0 - body[velocity] end
end
function step(all)
  for i = 1, #all do
    local body = all[i]
    bounce(body, 1, 3)
    bounce(body, 2, 4)
  end
end
world = spawn(200)
for _ = 1, 1500 do step(world) end
print(world[1][1])
