-- Asks for many paths at random. Its argument names a file with a line for each: weight, answer size, path.
dofile("summary.lua")

local requests, sizes, thresholds = {}, {}, {}
local total = 0

-- The bytes that right answers to all requests so far would add up to.
asked = 0

function init(arguments)
  math.randomseed(1)
  for line in io.lines(arguments[1]) do
    local weight, size, path = line:match("(%S+) (%S+) (%S+)")
    total = total + tonumber(weight)
    table.insert(thresholds, total)
    table.insert(sizes, tonumber(size))
    table.insert(requests, wrk.format(nil, path))
  end
end

function request()
  local drawn = math.random() * total
  local low, high = 1, #thresholds
  while low < high do
    local middle = math.floor((low + high) / 2)
    if thresholds[middle] < drawn then low = middle + 1 else high = middle end
  end
  asked = asked + sizes[low]
  return requests[low]
end
