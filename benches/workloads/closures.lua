function account(balance)
  return function(message, amount)
    if message == "pay" then balance = balance - amount
    elseif message == "earn" then balance = balance + amount end
    return balance
  end
end
function compose(f, g) return function(x) return f(g(x)) end end
result, day = 0, 0
while day < 150000 do
  local purse = account(10)
  purse("earn", 5)
  purse("pay", 12)
  result = result + compose(function(x) return x * 2 end, function(x) return purse("earn", x) end)(1)
  day = day + 1
end
print(result)
