/**
 * A Lua script, which does one job: given its own KEYS and ARGV, it returns a reply. Replies hold only strings,
 * integers and arrays of them, which RESP2 and RESP3 deliver alike.
 *
 * One command can carry several jobs, and returns an array of their replies. Its ARGV is how the channels of processes
 * begin, the guard's SETTINGS after their number, and then for each job the number of its keys, the number of its
 * arguments, and those arguments.
 */
export interface Script {
  readonly source: string;
  /** Whether jobs that are asked for together may share a command. It suits those that are frequent and small. */
  readonly isBatched: boolean;
}

/** The input of one run of a script. */
export interface Job {
  readonly keys: readonly string[];
  readonly args: readonly string[];
}

/** What the scripts share: Redis's clock, in µs and in ms, and some helpers. */
const PRELUDE = `
local time = redis.call('TIME')
local micros = time[1] * 1000000 + time[2]
local now = math.floor(micros / 1000)
local wakeChannel, SETTINGS = ARGV[1], {unpack(ARGV, 3, 2 + ARGV[2])}
-- Lua itself would print only 14 digits. Whole numbers have a faster format, which shows in the benchmark.
local function text(number)
  local isWhole = number % 1 == 0 and number < 2^53
  return string.format(isWhole and '%d' or '%.17g', number)
end
local function keepAtLeast(key, ms)
  if redis.call('PTTL', key) < tonumber(ms) then redis.call('PEXPIRE', key, text(tonumber(ms))) end
end
-- Messages only save time, so a user who may not publish does without them.
local function publish(channel, message) redis.pcall('PUBLISH', channel, message) end
-- Tells the process that made this id to ask again.
local function wake(id) publish(wakeChannel .. string.match(id, '^[^-]*'), id) end
`;

const RUN_EACH_JOB = `
local replies, keyAt, argAt = {}, 1, 3 + #SETTINGS
while argAt < #ARGV do
  local nextKeyAt, nextArgAt = keyAt + ARGV[argAt], argAt + 2 + ARGV[argAt + 1]
  replies[#replies + 1] = job({unpack(KEYS, keyAt, nextKeyAt - 1)}, {unpack(ARGV, argAt + 2, nextArgAt - 1)})
  keyAt, argAt = nextKeyAt, nextArgAt
end
return replies
`;

/** Makes a script of the Lua for one job, which must return something. `setUp` is run once for all the jobs. */
export function lua(
  body: string,
  { isBatched = false, setUp = "" }: { isBatched?: boolean; setUp?: string } = {},
): Script {
  return { source: `${PRELUDE}${setUp}local function job(KEYS, ARGV)\n${body}end${RUN_EACH_JOB}`, isBatched };
}

/** The keys and arguments of the one command that carries `jobs`. */
export function commandFor(
  jobs: readonly Job[],
  wakeChannel: string,
  settings: readonly string[],
): { keys: string[]; args: string[] } {
  const command = { keys: [] as string[], args: [wakeChannel, String(settings.length), ...settings] };
  for (const { keys, args } of jobs) {
    command.keys.push(...keys);
    command.args.push(String(keys.length), String(args.length));
    for (const arg of args) command.args.push(arg);
  }
  return command;
}
