import { LINE, WAKE_LINE } from "../admission/process_line.ts";
import { lua, type Script } from "../connection/script.ts";

/** What the scripts share. SETTINGS: the limit, the interval, the longest wait to tell. */
const WINDOWS = `
local limit, interval, longestWait = tonumber(SETTINGS[1]), SETTINGS[2] * 1000, tonumber(SETTINGS[3])
local thisSecond = micros - micros % 1000000
local present, start, life = text(micros), text(micros - interval), text(math.ceil(interval / 1000) + 1)

-- Redis enforces maxmemory only on a script's first write, and never on a removal. So a full one still keeps the limit.
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', start)

local function totals(mark)
  local before, after = string.match(mark, '^(%S+) (%S+)$')
  return tonumber(before), tonumber(after)
end

-- The total after the newest mark, and its time.
local function readNewest(key)
  local newest = redis.call('ZRANGE', key, '-1', '-1', 'WITHSCORES')
  if not newest[1] then return 0, 0 end
  return tonumber(string.match(newest[1], ' (.+)')), tonumber(newest[2])
end

-- Drops the marks that have left the window, and returns the total before the oldest, if any is left. The totals
-- run on from mark to mark, so this one and the newest give the cost of the whole window.
local function trim(key)
  redis.call('ZREMRANGEBYSCORE', key, '-inf', start)
  local oldest = redis.call('ZRANGE', key, '0', '0')[1]
  return oldest and totals(oldest)
end

-- One mark per ms. Marks from the future, after the clock was set back, are folded in too, even into a full window.
local function spend(key, spent, total, newestAt)
  if spent == 0 and newestAt <= micros then return end
  local before = total
  if newestAt >= now * 1000 then
    before = totals(redis.call('ZRANGEBYSCORE', key, text(now * 1000), '+inf', 'LIMIT', '0', '1')[1])
    redis.call('ZREMRANGEBYSCORE', key, text(now * 1000), '+inf')
  end
  redis.call('ZADD', key, present, text(before) .. ' ' .. text(total + spent))
  redis.call('PEXPIRE', key, life)
end
`;

/**
 * KEYS: the starts, a sorted set of `<total before> <total after>` scored by time in µs; the line.
 * ARGV: id, patience, and the cost of each call that wants to start.
 *
 * Returns the ms under which the starts are counted, if all the calls may start. Otherwise it returns that, how many
 * may, and the ms until the next may, or 0 if that depends on other processes: first cut to the longest wait, and then
 * in full.
 */
export const PASS: Script = /* @__PURE__ */ lua(
  `
local FIRST = 3
local total, newestAt = readNewest(KEYS[1])
local wanted = 0
for index = FIRST, #ARGV do wanted = wanted + ARGV[index] end

-- The next two shortcuts show in the benchmark. While all that was ever counted fits, one trim a second is enough.
local base = 0
if total > 0 and (total + wanted > limit or newestAt < thisSecond) then
  base = trim(KEYS[1])
  if not base then base, total, newestAt = 0, 0, 0 end
end
if total - base + wanted <= limit and not redis.call('HGETALL', KEYS[2])[1] then
  spend(KEYS[1], wanted, total, newestAt)
  return now
end
${LINE}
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
spend(KEYS[1], spent, total, newestAt)

local roomIn = 0
local excess = refused and used + spent + refused - limit or 0
if excess > 0 then
  local marks = redis.call('ZRANGE', KEYS[1], 0, 31, 'WITHSCORES')
  for index = 1, #marks, 2 do
    roomIn = math.ceil((marks[index + 1] + interval - micros) / 1000)
    if select(2, totals(marks[index])) - base >= excess then break end
  end
end
local wait = math.min(roomIn, longestWait)
stand(mine, refused, count > 0, wait)
return {now, count, wait, roomIn}
`,
  { isBatched: true, setUp: WINDOWS },
);

/**
 * KEYS: as above. ARGV: the ms under which some cost was counted, and that cost. Takes it off the mark of that ms, if
 * that is still there, and off the totals of the later ones.
 */
const UNCOUNT = `
local from = ARGV[1] * 1000
local marks = redis.call('ZRANGEBYSCORE', KEYS[1], text(from), '+inf', 'WITHSCORES')
if marks[1] and tonumber(marks[2]) < from + 1000 then
  local first, last = totals(marks[1])
  local amount = math.min(tonumber(ARGV[2]), last - first)
  redis.call('ZREMRANGEBYSCORE', KEYS[1], text(from), '+inf')
  for index = 1, #marks, 2 do
    local before, after = totals(marks[index])
    before, after = index == 1 and before or before - amount, after - amount
    if after > before then redis.call('ZADD', KEYS[1], marks[index + 1], text(before) .. ' ' .. text(after)) end
  end
  keepAtLeast(KEYS[1], life)
end
`;

/** As {@linkcode UNCOUNT}, for a cost that was not used after all. */
export const REFUND: Script = /* @__PURE__ */ lua(
  `${UNCOUNT}${WAKE_LINE}
wakeLine(KEYS[2])
return 1
`,
  { setUp: WINDOWS },
);

/** As {@linkcode UNCOUNT}, and counts the cost again from now, which it returns. */
export const RECOUNT: Script = /* @__PURE__ */ lua(
  `${UNCOUNT}
spend(KEYS[1], tonumber(ARGV[2]), readNewest(KEYS[1]))
return now
`,
  { setUp: WINDOWS },
);
