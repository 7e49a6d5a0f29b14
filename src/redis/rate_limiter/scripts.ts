import { LINE } from "../queue/process_line.ts";
import { lua, type Script } from "../script.ts";

/**
 * KEYS: the starts, a sorted set of `<total before> <total after>` scored by time in µs; the line.
 * ARGV: id, patience, the limit, the interval, the longest wait to tell, and the cost of each call that wants to start.
 *
 * Returns how many of the calls may start, and the ms until the next may, or 0 if that depends on other processes:
 * first cut to the longest wait, and then in full.
 */
export const PASS: Script = /* @__PURE__ */ lua(`${LINE}
local limit, interval, FIRST = tonumber(ARGV[3]), ARGV[4] * 1000, 6
local function totals(mark)
  local before, after = string.match(mark, '^(%S+) (%S+)$')
  return tonumber(before), tonumber(after)
end

-- The totals run on from mark to mark, so the first and the last give the cost of the whole window.
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', micros - interval)
local base, total = 0, 0
local newest = redis.call('ZRANGE', KEYS[1], -1, -1, 'WITHSCORES')
if newest[1] then
  base = totals(redis.call('ZRANGE', KEYS[1], 0, 0)[1])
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
  redis.call('ZADD', KEYS[1], micros, text(before) .. ' ' .. text(total + spent))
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
return {count, wait, roomIn}
`);
