-- For wrk: posts a file's checks in turn, and verifies each reply.
-- A line is "id body". The id says what the answer must be, and both servers repeat it, since wrk
-- does not tell which request a reply belongs to.

local threads, requests, turn, allowed, denied = {}, {}, 0
right, wrong = 0, 0

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  allowed, denied = args[2], args[3]
  for line in io.lines(args[1]) do
    local id, body = line:match("(%S+) (.*)")
    wrk.headers["X-Request-ID"] = id
    table.insert(requests, wrk.format("POST", nil, nil, body))
  end
end

function request()
  turn = turn % #requests + 1
  return requests[turn]
end

function response(status, headers, body)
  local id = headers["x-request-id"] or headers["X-Request-Id"] or body:match("must%-%a+")
  local expected = ({ ["must-allow"] = allowed, ["must-deny"] = denied })[id]
  if status == 200 and expected and body:find(expected, 1, true) then
    right = right + 1
  else
    wrong = wrong + 1
  end
end

function done(summary, latency)
  local errors, thread = summary.errors, threads[1]
  local lost = errors.connect + errors.read + errors.write + errors.timeout
  print("result", thread:get("right"), thread:get("wrong") + lost, summary.duration, latency:percentile(99))
end
