import type { Store } from "../store.ts";
import { wholeMs } from "../timing.ts";

/**
 * Lua for the line in which processes wait for permits or a lock, so that a busy one cannot starve the others. It is a
 * hash, the last of KEYS, from a process's id to `<ticket> <what it wants> <until>`. ARGV[1] is the asker's id, ARGV[2]
 * its patience.
 */
export const LINE = `
local lineKey, me, patience = KEYS[#KEYS], ARGV[1], tonumber(ARGV[2])

-- The others in line and this process, first come first, and this process's place among them.
local function readLine(want)
  local line, mine = {}, {want = want}
  local last = micros
  local fields = redis.call('HGETALL', lineKey)
  for index = 1, #fields, 2 do
    local ticket, wants, ends = string.match(fields[index + 1], '^(%d+) (%S+) (%d+)$')
    if not ends or tonumber(ends) <= now then
      redis.call('HDEL', lineKey, fields[index])
    else
      last = math.max(last, ticket + 1)
      if fields[index] == me then
        mine.ticket, mine.listed = tonumber(ticket), true
      else
        line[#line + 1] = {id = fields[index], ticket = tonumber(ticket), want = tonumber(wants)}
      end
    end
  end
  mine.ticket, mine.back = mine.ticket or last, last
  line[#line + 1] = mine
  if #line > 1 then table.sort(line, function(a, b) return a.ticket < b.ticket end) end
  return line, mine
end

-- A process that was served goes to the back. It keeps its place for the wait that it was told, and its patience.
local function stand(mine, want, served, wait)
  if want and patience > 0 then
    local ticket = served and mine.back or mine.ticket
    redis.call('HSET', lineKey, me, text(ticket) .. ' ' .. text(want) .. ' ' .. text(now + wait + patience))
    keepAtLeast(lineKey, wait + patience)
  elseif mine.listed then
    redis.call('HDEL', lineKey, me)
  end
end
`;

/** Lua that has every process in the line `key` ask again. */
export const WAKE_LINE = `
local function wakeLine(key)
  local fields = redis.call('HGETALL', key)
  for index = 1, #fields, 2 do wake(fields[index]) end
end
`;

/**
 * For how many ms a silent process keeps its place in line. A permit that is kept for it is idle meanwhile, so this is
 * just long enough for a slow poll. A process with no queue takes no place.
 */
export function patienceOf(store: Store, maxQueue: number = Infinity): string {
  return maxQueue === 0 ? "0" : wholeMs(Math.min(store.lease, 500 + 2 * store.timeout));
}
