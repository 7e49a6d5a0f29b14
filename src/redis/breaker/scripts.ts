import { lua, type Script } from "../connection/script.ts";

/**
 * KEYS: a hash with the breaker's `epoch`, the time of the last reset of all keys; the circuit, a hash that counts
 * only while it bears that epoch. ARGV[1] is how many ms they are kept.
 *
 * `since` is the time of the circuit's last change of state. With the epoch it makes the ticket of a call, by which a
 * result can tell that the state which admitted it is over.
 */
const CIRCUIT = `
local epoch = redis.call('HGET', KEYS[1], 'epoch') or '0'
local found = redis.call('HMGET', KEYS[2], 'epoch', 'state', 'since', 'until')
local stored = found[1] == epoch
local state, since, ends = 'closed', '0', 0
if stored then state, since, ends = found[2], found[3], tonumber(found[4]) end

local function keep()
  redis.call('PEXPIRE', KEYS[2], ARGV[1])
  redis.call('HSET', KEYS[1], 'epoch', epoch, 'used', 1)
  keepAtLeast(KEYS[1], ARGV[1])
end

local function write()
  redis.call('DEL', KEYS[2])
  redis.call('HSET', KEYS[2], 'epoch', epoch, 'state', state, 'since', since, 'until', text(ends))
  keep()
end

local function become(next, ms)
  state, since, ends = next, text(math.max(micros, since + 1)), now + ms
  write()
end

-- A probe's field holds 'passed', or '<end of its lease> <time at which it counts as hung>'.
local function countProbes()
  local places, passed, soonest = 0, 0, nil
  local fields = redis.call('HGETALL', KEYS[2])
  for index = 1, #fields, 2 do
    local lease, hung = string.match(fields[index + 1], '^(%d+) (%d+)$')
    if fields[index + 1] == 'passed' then
      passed = passed + 1
    elseif lease and tonumber(lease) <= now then
      redis.call('HDEL', KEYS[2], fields[index])
    elseif lease then
      places, soonest = places + 1, math.min(soonest or math.huge, tonumber(hung))
    end
  end
  return places, passed, soonest
end

local function holdPlace(field, lease, hung)
  redis.call('HSET', KEYS[2], field, text(math.min(now + lease, hung)) .. ' ' .. text(hung))
  keep()
end
`;

/**
 * ARGV: retention, a new probe id or "" to take no probe's place, the cooldown, the probes, the lease.
 *
 * Returns the state, and either the ms after which to retry, or 0 and the call's ticket. A call that could be a probe
 * but gave no id gets no ticket.
 */
export const ENTER: Script = /* @__PURE__ */ lua(
  `${CIRCUIT}
local field, cooldown = 'probe:' .. ARGV[2], tonumber(ARGV[3])
if state == 'open' then
  if now < ends then return {state, ends - now} end
  become('half-open', 0)
end
if state == 'half-open' then
  local places, passed, soonest = countProbes()
  if places + passed >= tonumber(ARGV[4]) and redis.call('HEXISTS', KEYS[2], field) == 0 then
    return {state, soonest and soonest - now or cooldown}
  end
  if ARGV[2] == '' then return {state, 0} end
  holdPlace(field, ARGV[5], now + cooldown)
end
return {state, 0, epoch .. ':' .. since}
`,
  { isBatched: true },
);

/** Returns the state and, if it is open, for how many ms. It changes nothing. */
export const LOOK: Script = /* @__PURE__ */ lua(
  `${CIRCUIT}
return {state, math.max(ends - now, 0)}
`,
  { isBatched: true },
);

/** ARGV: retention, the probe id, the lease. Returns whether the probe still has its place. */
export const RENEW: Script = /* @__PURE__ */ lua(`${CIRCUIT}
local field = 'probe:' .. ARGV[2]
local hung = tonumber(string.match(stored and redis.call('HGET', KEYS[2], field) or '', ' (%d+)$') or 0)
if hung <= now then return 0 end
holdPlace(field, ARGV[3], hung)
return 1
`);

/** ARGV: the probe id. Frees its place. */
export const VACATE: Script = /* @__PURE__ */ lua(`
local field = 'probe:' .. ARGV[1]
if redis.call('HGET', KEYS[2], field) ~= 'passed' then redis.call('HDEL', KEYS[2], field) end
return 0
`);

/**
 * ARGV: retention, the probe id, the cooldown, the probes, the ticket, 1 for a failure, the window, minCalls, the
 * failure rate. Records a result, and returns the state and, if it is open, for how many ms.
 */
export const LEAVE: Script = /* @__PURE__ */ lua(
  `${CIRCUIT}
local failed, window = tonumber(ARGV[6]), tonumber(ARGV[7])

-- The window is a queue of fields numbered from 'first' to 'last', each '<time> <calls> <failures>'.
local function tally()
  local sums = redis.call('HMGET', KEYS[2], 'first', 'last', 'calls', 'failures')
  local first, last = tonumber(sums[1]) or 1, tonumber(sums[2]) or 0
  local calls, failures = (sums[3] or 0) + 1, (sums[4] or 0) + failed
  local function mark(number)
    local at, count, bad = string.match(redis.call('HGET', KEYS[2], number), '^(%d+) (%d+) (%d+)$')
    return tonumber(at), tonumber(count), tonumber(bad)
  end
  while first <= last do
    local at, count, bad = mark(first)
    if at > now - window then break end
    redis.call('HDEL', KEYS[2], first)
    first, calls, failures = first + 1, calls - count, failures - bad
  end
  local at, count, bad
  if first <= last then at, count, bad = mark(last) end
  if not at or now - at >= window / 100 then last, at, count, bad = last + 1, now, 0, 0 end
  redis.call('HSET', KEYS[2], last, text(at) .. ' ' .. text(count + 1) .. ' ' .. text(bad + failed),
    'first', first, 'last', last, 'calls', calls, 'failures', failures)
  keep()
  return calls >= tonumber(ARGV[8]) and failures / calls >= tonumber(ARGV[9])
end

-- A part that is 0 has expired since, which is no reason to ignore a slow call.
local ticketEpoch, ticketSince = string.match(ARGV[5], '^(%d+):(%d+)$')
if (epoch == ticketEpoch or epoch == '0') and (since == ticketSince or since == '0') then
  local trips = failed == 1
  if state == 'closed' then
    if not stored then write() end
    trips = tally()
  elseif not trips then
    redis.call('HSET', KEYS[2], 'probe:' .. ARGV[2], 'passed')
    if select(2, countProbes()) >= tonumber(ARGV[4]) then become('closed', 0) end
  end
  if trips then become('open', tonumber(ARGV[3])) end
end
return {state, math.max(ends - now, 0)}
`,
  { isBatched: true },
);

/** ARGV: retention, and 1 to reset all keys. Returns whether there was anything to reset. */
export const RESET: Script = /* @__PURE__ */ lua(`${CIRCUIT}
if ARGV[2] == '1' then
  redis.call('HSET', KEYS[1], 'epoch', text(math.max(micros, epoch + 1)))
  keepAtLeast(KEYS[1], ARGV[1])
  return redis.call('HDEL', KEYS[1], 'used')
end
local any = stored and (state ~= 'closed' or redis.call('HEXISTS', KEYS[2], 'calls') == 1)
become('closed', 0)
return any and 1 or 0
`);
