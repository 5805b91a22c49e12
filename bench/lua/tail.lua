-- For rows that compare p99. Each connection holds back its first request until the server has accepted them
-- all; otherwise the wait to be accepted would be the tail. The arguments are connections and milliseconds.
dofile("summary.lua")

local waiting, pause

function init(arguments)
  waiting, pause = tonumber(arguments[1]), tonumber(arguments[2])
end

function delay()
  waiting = waiting - 1
  return waiting >= 0 and pause or 0
end
