import { LINE, WAKE_LINE } from "../admission/process_line.ts";
import { lua, type Script } from "../connection/script.ts";

const TOTALS = `
local function totals(mark)
  local before, after = string.match(mark, '^(%S+) (%S+)$')
  return tonumber(before), tonumber(after)
end
`;

/**
 * KEYS: the starts, a sorted set of `<total before> <total after>` scored by time in µs; the line.
 * ARGV: id, patience, the limit, the interval, the longest wait to tell, and the cost of each call that wants to start.
 *
 * Returns how many of the calls may start, and the ms until the next may, or 0 if that depends on other processes:
 * first cut to the longest wait, and then in full. Last comes the ms under which their starts are counted.
 */
export const PASS: Script = /* @__PURE__ */ lua(
  `${LINE}${TOTALS}
local limit, interval, FIRST = tonumber(ARGV[3]), ARGV[4] * 1000, 6

-- The totals run on from mark to mark, so the first and the last give the cost of the whole window.
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', text(micros - interval))
local base, total = 0, 0
local newest = redis.call('ZRANGE', KEYS[1], '-1', '-1', 'WITHSCORES')
if newest[1] then
  base = totals(redis.call('ZRANGE', KEYS[1], '0', '0')[1])
  total = select(2, totals(newest[1]))
end

-- Room is kept for the first call of each process ahead, and what is left is split with those behind.
local line, mine = readLine()
local kept, sharers = 0, #line
for _, process in ipairs(line) do
  if process == mine then break end
  kept, sharers = kept + process.want, sharers - 1
end
local used = total - base + kept
local share = (limit - used) / sharers
local count, spent, refused = 0, 0, nil
for index = FIRST, #ARGV do
  local cost = tonumber(ARGV[index])
  if used + spent + cost > limit or (sharers > 1 and count > 0 and spent + cost > share) then
    refused = cost
    break
  end
  count, spent = count + 1, spent + cost
end

-- One mark per ms. Marks from the future, after the clock was set back, are folded in too, even into a full window.
if spent > 0 or (newest[1] and tonumber(newest[2]) > micros) then
  local before = total
  if newest[1] and tonumber(newest[2]) >= now * 1000 then
    before = totals(redis.call('ZRANGEBYSCORE', KEYS[1], now * 1000, '+inf', 'LIMIT', 0, 1)[1])
    redis.call('ZREMRANGEBYSCORE', KEYS[1], now * 1000, '+inf')
  end
  redis.call('ZADD', KEYS[1], text(micros), text(before) .. ' ' .. text(total + spent))
  redis.call('PEXPIRE', KEYS[1], text(math.ceil(interval / 1000) + 1))
end

local roomIn = 0
local excess = refused and used + spent + refused - limit or 0
if excess > 0 then
  local marks = redis.call('ZRANGE', KEYS[1], 0, 31, 'WITHSCORES')
  for index = 1, #marks, 2 do
    roomIn = math.ceil((marks[index + 1] + interval - micros) / 1000)
    if select(2, totals(marks[index])) - base >= excess then break end
  end
end
local wait = math.min(roomIn, tonumber(ARGV[5]))
stand(mine, refused, count > 0, wait)
return {count, wait, roomIn, now}
`,
  { isBatched: true },
);

/**
 * KEYS: as above. ARGV: the ms under which starts were counted, and how much of their cost was not used after all.
 * Takes that off the mark of that ms, if it is still in the window, and off the totals of the later ones.
 */
export const REFUND: Script = /* @__PURE__ */ lua(`${WAKE_LINE}${TOTALS}
local from = ARGV[1] * 1000
local marks = redis.call('ZRANGEBYSCORE', KEYS[1], text(from), '+inf', 'WITHSCORES')
if not marks[1] or tonumber(marks[2]) >= from + 1000 then return 0 end
local first, last = totals(marks[1])
local amount = math.min(tonumber(ARGV[2]), last - first)
local life = redis.call('PTTL', KEYS[1])
redis.call('ZREMRANGEBYSCORE', KEYS[1], text(from), '+inf')
for index = 1, #marks, 2 do
  local before, after = totals(marks[index])
  before, after = index == 1 and before or before - amount, after - amount
  if after > before then redis.call('ZADD', KEYS[1], marks[index + 1], text(before) .. ' ' .. text(after)) end
end
keepAtLeast(KEYS[1], math.max(life, 1))
wakeLine(KEYS[2])
return 1
`);
