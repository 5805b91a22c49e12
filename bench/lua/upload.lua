-- A new file with every request. The argument is its size in bytes.
dofile("summary.lua")

function init(args)
  local bytes = {}
  for index = 1, tonumber(args[1]) do bytes[index] = string.char(math.random(0, 255)) end
  local body, count = table.concat(bytes), 0
  request = function()
    count = count + 1
    return wrk.format("POST", nil, nil, string.format("%016d", count) .. body:sub(17))
  end
end
