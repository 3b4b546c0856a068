function lookup(name, scope)
  while scope[1][1] ~= name do scope = scope[2] end
  return scope[1][2]
end
function run(rule, scope)
  local kind, a, b = rule[1], rule[2], rule[3]
  if kind == "value" then return a
  elseif kind == "stat" then return lookup(a, scope)
  elseif kind == "sum" then return run(a, scope) + run(b, scope)
  elseif kind == "scale" then return run(a, scope) * run(b, scope)
  elseif kind == "least" then
    local x, y = run(a, scope), run(b, scope)
    if x < y then return x else return y end
  end
end
damage = {"least", {"value", 40},
  {"sum", {"scale", {"stat", "power"}, {"value", 0.5}},
    {"least", {"stat", "luck"}, {"sum", {"stat", "level"}, {"value", 3}}}}}
result = 0
for turn = 0, 59999 do
  result = result + run(damage, {{"level", 4}, {{"luck", turn % 11}, {{"power", turn % 90}}}})
end
print(result)
