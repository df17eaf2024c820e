-- For wrk. Arguments: a file of "identity header value" lines, how many of them earlier runs have used,
-- and perhaps an Origin header.
local requests = {}
local thread
sent, wrong, example = 0, 0, ""

function setup(only_thread)
  thread = only_thread
end

function init(args)
  for line in io.lines(args[1]) do
    local identity, header, value = line:match("(%S+) (%S+) (.+)")
    requests[#requests + 1] = wrk.format("GET", "/users/" .. (#requests + 1) .. "?fields=name", {
      [header] = value,
      ["Accept"] = "application/json",
      ["CF-Connecting-IP"] = "203.0.113.1",
      ["Origin"] = args[3],
      ["User-Agent"] = "wrk",
      ["X-Expected-Identity"] = identity,
    })
  end
  sent = tonumber(args[2])
end

function request()
  sent = sent + 1
  return requests[sent % #requests + 1]
end

function response(status, _, body)
  local expected, seen = body:match("^(%S+) is (%S+)$")
  if status ~= 200 or expected == nil or expected ~= seen then
    wrong = wrong + 1
    example = status .. " " .. body
  end
end

function done(summary, latency)
  local errors = summary.errors
  local failed = thread:get("wrong") + errors.connect + errors.read + errors.write + errors.timeout
  print(string.format("result %d %d %d %d %d %d %s", summary.requests, summary.duration,
    latency:percentile(50), latency:percentile(99), thread:get("sent"), failed, thread:get("example")))
end
