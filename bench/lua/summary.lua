-- Prints wrk's own counts as JSON. With no hook for requests or responses, no Lua runs during the load.
local threads = {}

function setup(thread)
  table.insert(threads, thread)
end

function done(summary, latency)
  local errors = summary.errors
  local asked = 0
  for _, thread in ipairs(threads) do
    asked = asked + (thread:get("asked") or 0)
  end
  io.write(string.format(
    '{"microseconds":%.0f,"requests":%.0f,"bytes":%.0f,"asked":%.0f,"p50":%.0f,"p99":%.0f,' ..
      '"errors":{"connect":%d,"read":%d,"write":%d,"status":%d,"timeout":%d}}\n',
    summary.duration, summary.requests, summary.bytes, asked, latency:percentile(50), latency:percentile(99),
    errors.connect, errors.read, errors.write, errors.status, errors.timeout))
end
