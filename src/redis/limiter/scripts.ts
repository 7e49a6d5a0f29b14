import { LINE } from "../admission/process_line.ts";
import { lua, type Script } from "../connection/script.ts";

/**
 * KEYS: the holders, a hash from a process's id to `<version> <slots> <until>`; the line.
 * ARGV: id, patience, version, the calls it has running, how many more it wants, the concurrency, the lease.
 *
 * Takes, renews and frees slots. Returns how many more were granted, and how many processes are ahead in line. A
 * process states all that it holds, so a command that runs twice does no harm, and one after a flush or a restart puts
 * back what Redis forgot.
 */
export const SYNC: Script = /* @__PURE__ */ lua(
  `${LINE}
local version, running, want = tonumber(ARGV[3]), tonumber(ARGV[4]), tonumber(ARGV[5])
local free, hasFreed = ARGV[6] - running, false
local holders = redis.call('HGETALL', KEYS[1])
for index = 1, #holders, 2 do
  local seen, slots, ends = string.match(holders[index + 1], '^(%d+) (%d+) (%d+)$')
  if not ends or tonumber(ends) <= now then
    redis.call('HDEL', KEYS[1], holders[index])
  elseif holders[index] ~= me then
    free = free - slots
  elseif tonumber(seen) > version then
    return {0, 0}
  else
    hasFreed = tonumber(slots) > running
  end
end

-- Deals the free slots round the line. The shares of the others are left for them to fetch.
local line, mine = readLine(want)
repeat
  local share, before = math.max(1, math.floor(free / #line)), free
  for _, process in ipairs(line) do
    local dealt = math.max(0, math.min(share, process.want, free))
    process.want, process.isDealt, free = process.want - dealt, process.isDealt or dealt > 0, free - dealt
  end
until free == before or mine.want == 0

local granted = want - mine.want
stand(mine, mine.want > 0 and mine.want, granted > 0, 0)
if running + granted > 0 then
  redis.call('HSET', KEYS[1], me, ARGV[3] .. ' ' .. text(running + granted) .. ' ' .. text(now + ARGV[7]))
  keepAtLeast(KEYS[1], ARGV[7])
else
  redis.call('HDEL', KEYS[1], me)
end

-- Shares change hands when a slot is freed or a process leaves the line. Only then are messages sent, not on each poll.
local ahead = #line - 1
for place, process in ipairs(line) do
  if process == mine then
    if granted == 0 then ahead = place - 1 end
  elseif process.isDealt and (hasFreed or (mine.listed and mine.want == 0)) then
    wake(process.id)
  end
end
return {granted, ahead}
`,
  { isBatched: true },
);
