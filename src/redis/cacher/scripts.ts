import { LINE } from "../queue/process_line.ts";
import { lua, type Script } from "../script.ts";

// KEYS: the cacher's generation, the entry, the lock, the line. An entry or a lock counts only while it bears the
// present generation, so deleting that one key resets everything at once, and losing it can bring nothing back.

/**
 * ARGV: the id of this process's place in line, its patience, a new lock id, the lease, the header of an entry that it
 * could not read, staleWhileRevalidate. A process that has no place yet gives the lock id for one.
 *
 * Returns a fresh entry as it is. Otherwise it takes the lock, if that is free and no process has waited longer. It
 * returns the lock's holder or "", a stale entry or "", the ms since that expired, 1 if something that is no entry was
 * in its place, and 1 if this process now stands in line.
 */
export const LOOK_UP: Script = /* @__PURE__ */ lua(`${LINE}
local id, lease = ARGV[3], ARGV[4]
local found = redis.call('MGET', KEYS[1], KEYS[2])
local generation, entry = found[1], found[2] or ''
local born, expires = string.match(entry, '^(%d+):(%d+):')
local usable = born and born == generation and born .. ':' .. expires ~= ARGV[5]
if usable and now < tonumber(expires) then
  if me ~= id then redis.call('HDEL', lineKey, me) end
  return entry
end

local damaged = 0
if not usable and redis.call('UNLINK', KEYS[2]) == 1 and not born then damaged = 1 end
if not (generation and string.match(generation, '^%d+$')) then
  generation = text(micros)
  redis.call('SET', KEYS[1], generation, 'PX', lease)
end
local holder = string.match(redis.call('MGET', KEYS[3])[1] or '', '^' .. generation .. ':(.+)')
local line, mine = readLine(1)
if not holder and line[1] == mine then
  holder = id
  redis.call('SET', KEYS[3], generation .. ':' .. holder, 'PX', lease)
  keepAtLeast(KEYS[1], lease)
end
local age = usable and now - expires or 0
local waits = patience > 0 and holder ~= id and not (usable and age < tonumber(ARGV[6]))
stand(mine, waits and 1, false, 0)
return {holder or '', usable and entry or '', age, damaged, waits and 1 or 0}
`);

/** ARGV: the id of a place in line. Gives it up. */
export const LEAVE_LINE: Script = { source: "return redis.call('HDEL', KEYS[4], ARGV[1])" };

/** Ends the script with 0 unless the lock is still that of ARGV[1]. One that a reset has voided is cleared away. */
const HOLDING = `
local found = redis.call('MGET', KEYS[1], KEYS[3])
local generation = found[1]
local born, holder = string.match(found[2] or '', '^(%d+):(.+)')
if holder ~= ARGV[1] then return 0 end
if born ~= generation then
  redis.call('DEL', KEYS[3])
  return 0
end
`;

/** ARGV: the lock id, the lease. Returns whether the lock still stood. */
export const RENEW: Script = /* @__PURE__ */ lua(`${HOLDING}
redis.call('PEXPIRE', KEYS[3], ARGV[2])
keepAtLeast(KEYS[1], ARGV[2])
return 1
`);

/**
 * ARGV: the lock id and, after a success, the ms for which the value is fresh, the ms for which it is kept, and its
 * body. A value that is kept for 0 ms still outdates the older one. Returns whether the lock still stood.
 */
export const FINISH: Script = /* @__PURE__ */ lua(`${HOLDING}
if ARGV[3] == '0' then
  redis.call('UNLINK', KEYS[2])
elseif ARGV[3] then
  redis.call('SET', KEYS[2], generation .. ':' .. text(now + ARGV[2]) .. ':' .. ARGV[4], 'PX', ARGV[3])
  keepAtLeast(KEYS[1], ARGV[3])
end
-- Last, since Redis enforces maxmemory only on a script's first write.
redis.call('DEL', KEYS[3])
return 1
`);

/** The arguments of {@linkcode FINISH}, after the lock id, that leave the entry as it is. */
export const KEEP_ENTRY: readonly string[] = [];

/** Those that delete it. */
export const DELETE_ENTRY: readonly string[] = ["0", "0"];

/** Resets one key, or all when it is given the generation alone. Returns whether there was anything to reset. */
export const RESET: Script = {
  source: `
if not KEYS[2] then return redis.call('DEL', KEYS[1]) end
local found = redis.call('MGET', KEYS[1], KEYS[2], KEYS[3])
redis.call('UNLINK', KEYS[2], KEYS[3])
for index = 2, 3 do
  if found[index] and string.match(found[index], '^%d+') == found[1] then return 1 end
end
return 0
`,
};
