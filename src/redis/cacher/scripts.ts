import { LINE, WAKE_LINE } from "../admission/process_line.ts";
import { lua, type Script } from "../connection/script.ts";

// KEYS: the cacher's generation, the entry, the lock, the line. An entry or a lock counts only while it bears the
// present generation, so deleting that one key resets everything at once, and losing it can bring nothing back.

/** KEYS: any. Returns Redis's time in ms, and then their values, with "" for none. */
export const READ: Script = /* @__PURE__ */ lua(`
local reply = {now}
for index, value in ipairs(redis.call('MGET', unpack(KEYS))) do reply[index + 1] = value or '' end
return reply
`);

/**
 * ARGV: the id of this process's place in line, its patience, a new lock id, the lease, the header of an entry that it
 * could not read, staleWhileRevalidate. A process that has no place yet gives the lock id for one.
 *
 * Returns a fresh entry as it is. Otherwise it takes the lock, if that is free and no process has waited longer. It
 * returns the lock's holder or "", a stale entry or "", the ms since that expired, 1 if something that is no entry was
 * in its place, 1 if this process now stands in line, and the time in µs.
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
return {holder or '', usable and entry or '', age, damaged, waits and 1 or 0, text(micros)}
`);

/** ARGV: the id of a place in line. Gives it up. */
export const LEAVE_LINE: Script = /* @__PURE__ */ lua(`
return redis.call('HDEL', KEYS[4], ARGV[1])
`);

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

/** KEYS: the usual four, and the resets of tags. ARGV: the lock id, the lease. Returns whether the lock still stood. */
export const RENEW: Script = /* @__PURE__ */ lua(`${HOLDING}
redis.call('PEXPIRE', KEYS[3], ARGV[2])
keepAtLeast(KEYS[1], ARGV[2])
keepAtLeast(KEYS[5], ARGV[2])
return 1
`);

/** For how many ms the reset of a tag is remembered. A load that takes longer is outdated by the reset of any tag. */
const TAG_RESET_RETENTION = "600000";

/**
 * KEYS: the usual four, the resets of tags, and the index of each tag. ARGV, from the third: the channel of changes, a
 * message for it or "", the key's suffix, the ms for which the value is fresh, the ms for which it is kept, its body,
 * and its tags. A value that is kept for 0 ms still outdates the older one.
 *
 * An index scores each key by the time until which its entry is fresh, which tells that entry from later ones.
 */
const STORE = `${WAKE_LINE}
local suffix, freshFor, keptFor, FIRST_TAG = ARGV[5], ARGV[6], ARGV[7], 9
local function store(generation, freshUntil)
  if keptFor == '0' then
    redis.call('UNLINK', KEYS[2])
  else
    redis.call('SET', KEYS[2], generation .. ':' .. text(freshUntil) .. ':' .. ARGV[8], 'PX', keptFor)
    keepAtLeast(KEYS[1], keptFor)
    for index = 6, #KEYS do
      redis.call('ZREMRANGEBYSCORE', KEYS[index], '-inf', text(now - (keptFor - freshFor) - 2))
      redis.call('ZADD', KEYS[index], text(freshUntil), suffix)
      keepAtLeast(KEYS[index], keptFor)
    end
  end
  if ARGV[4] ~= '' then publish(ARGV[3], ARGV[4]) end
end

-- It comes after the entry, since Redis enforces maxmemory only on a script's first write.
local function unlock()
  redis.call('DEL', KEYS[3])
  wakeLine(KEYS[4])
end
`;

/**
 * ARGV: the lock id. After a success: the time in µs at which the lock was taken, or "" if the cacher has no tags, and
 * those of {@linkcode STORE}. Returns whether the lock still stood and no tag of the value has been reset since.
 */
export const FINISH: Script = /* @__PURE__ */ lua(`${HOLDING}${STORE}
local function wasTagReset(takenAt)
  if not redis.call('ZRANGEBYSCORE', KEYS[5], ARGV[2], '+inf', 'LIMIT', 0, 1)[1] then return false end
  -- The tags of a value that is not stored are unknown.
  if keptFor == '0' or micros - takenAt > ${TAG_RESET_RETENTION} * 1000 then return true end
  for index = FIRST_TAG, #ARGV do
    if tonumber(redis.call('ZSCORE', KEYS[5], ARGV[index]) or 0) >= takenAt then return true end
  end
  return false
end

local isOutdated = keptFor and ARGV[2] ~= '' and wasTagReset(tonumber(ARGV[2]))
if keptFor and not isOutdated then store(generation, now + freshFor) end
unlock()
return isOutdated and 0 or 1
`);

/** ARGV: two that are unused, and those of {@linkcode STORE}. Stores a value, and voids the load that is running. */
export const WRITE: Script = /* @__PURE__ */ lua(`${STORE}
local found = redis.call('MGET', KEYS[1], KEYS[2])
local generation = string.match(found[1] or '', '^%d+$')
if not generation then
  generation = text(micros)
  redis.call('SET', KEYS[1], generation, 'PX', text(keptFor + 1))
end
-- Two writes in one ms must not pass for the same entry.
local freshUntil = now + freshFor
if string.match(found[2] or '', '^%d+:(%d+):') == text(freshUntil) then freshUntil = freshUntil - 1 end
store(generation, freshUntil)
unlock()
return 1
`);

/**
 * ARGV: the channel of changes, and a message for it. Resets one key, or all when it is given the generation alone.
 * Returns whether there was anything to reset.
 */
export const RESET: Script = /* @__PURE__ */ lua(`${WAKE_LINE}
if not KEYS[2] then
  local cleared = redis.call('DEL', KEYS[1])
  publish(ARGV[1], ARGV[2])
  return cleared
end
local found = redis.call('MGET', KEYS[1], KEYS[2], KEYS[3])
redis.call('UNLINK', KEYS[2], KEYS[3])
publish(ARGV[1], ARGV[2])
wakeLine(KEYS[4])
for index = 2, 3 do
  if found[index] and string.match(found[index], '^%d+') == found[1] then return 1 end
end
return 0
`);

/** KEYS: the resets of tags. ARGV: a tag. Keeps the loads that are running from storing a value with it. */
export const MARK_TAG: Script = /* @__PURE__ */ lua(`
-- A removal comes first, so that a full Redis lets the script write.
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', text(micros - ${TAG_RESET_RETENTION} * 1000))
redis.call('ZADD', KEYS[1], text(micros), ARGV[1])
keepAtLeast(KEYS[1], ${TAG_RESET_RETENTION})
return 1
`);

/**
 * One step of the reset of a tag. The index is renamed before it is worked off, so that values which are loaded again
 * meanwhile stay. Resets that overlap, or follow one that was cut off, first finish what is left of the renamed index.
 *
 * KEYS: the generation, the index, the renamed index, and the entry and the lock of each suffix. ARGV: the channel of
 * changes, how a message for it begins, 1 if this reset has renamed the index, and the suffixes from the last step.
 * Returns how many entries it has reset, whether the index has been renamed now, and the next suffixes.
 */
export const DROP_TAGGED: Script = /* @__PURE__ */ lua(`
local generation, dropped, hasRenamed = redis.call('MGET', KEYS[1])[1], 0, tonumber(ARGV[3])
for index = 4, #ARGV do
  local suffix, entry, lock = ARGV[index], KEYS[2 * index - 4], KEYS[2 * index - 3]
  local score = redis.call('ZSCORE', KEYS[3], suffix)
  if score then
    local born, freshUntil = string.match(redis.call('GETRANGE', entry, 0, 63), '^(%d+):(%d+):')
    if born == generation and tonumber(freshUntil) == tonumber(score) then
      redis.call('UNLINK', entry, lock)
      dropped = dropped + 1
    end
    redis.call('ZREM', KEYS[3], suffix)
    publish(ARGV[1], ARGV[2] .. suffix)
  end
end
local function isEmpty(key) return not redis.call('ZRANGE', key, 0, 0)[1] end
if hasRenamed == 0 and isEmpty(KEYS[3]) then
  hasRenamed = 1
  if not isEmpty(KEYS[2]) then redis.call('RENAME', KEYS[2], KEYS[3]) end
end
return {dropped, hasRenamed, unpack(redis.call('ZRANGE', KEYS[3], 0, 255))}
`);
