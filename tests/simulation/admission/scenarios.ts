/** Random stacks of a breaker, a limiter and quotas, and what happens to them, as plain data. */

import fc from "fast-check";
import { flag, int, list, maybe, pick, record, union } from "../support/arbitraries.ts";
import { ABORTABLE, COMMON_COMMANDS } from "../support/bench.ts";

const KEYS = { host: pick("a", "b", "c"), user: pick("x", "y") };

/** What only the referee can follow: the controls, and an answer that asks for a slower pace. */
const CONTROLS = {
  throttle: [2, { nth: int(0, 5), pause: pick(0, 3, 15) }],
  pause: [1, {}],
  resume: [2, {}],
  setConcurrency: [1, { concurrency: int(1, 4) }],
  setRateLimit: [1, { limit: int(2, 4), interval: pick(11, 17, 43) }],
  resetLimiter: [1, {}],
  isolateBreaker: [1, KEYS],
  resetBreaker: [1, KEYS],
};

/** `keyedBy` draws the field of a call that a guard's `keyFn` reads, and `queue` its queue options. */
function scenario(keyedBy, queue, isControlled = false) {
  const breaker = { minCalls: int(1, 4), consecutive: pick(Infinity, 2), cooldown: pick(7, 30), keyedBy };
  const quota = { limit: int(2, 4), interval: pick(11, 17, 43), weighted: flag, keyedBy };
  return record({
    breaker: maybe(record({ ...breaker, ...isControlled && { whenOpen: pick("wait", "reject"), ...queue } }), 3),
    ...isControlled && { pace: maybe(record({ maxPause: pick(20, 40), keyedBy, ...queue }), 3) },
    limit: maybe(record({ concurrency: int(1, 3), ranked: flag, keyedBy, ...queue }), 6),
    quotas: list(fc.oneof(record({ ...quota, ...queue }), record(quota)), 2),
    commands: list(
      union({
        call: [14, {
          ...KEYS,
          cost: int(0, 2),
          priority: int(0, 1),
          ...ABORTABLE,
        }],
        settle: [8, { nth: int(0, 5), fails: pick(false, false, true) }],
        ...COMMON_COMMANDS,
        ...isControlled && CONTROLS,
      }),
      70,
    ),
  });
}

const BOUNDED = { maxQueue: pick(Infinity, Infinity, 0, 1, 3), queueTimeout: pick(Infinity, Infinity, 6, 19) };
const UNBOUNDED = { maxQueue: pick(Infinity), queueTimeout: pick(Infinity) };

/** Each guard has one state for all calls, or one for each host. */
export const nestedKeys = fc.oneof(...[BOUNDED, UNBOUNDED].map((queue) => scenario(pick(undefined, "host"), queue)));

/** Some guards are keyed by host and others by user. */
export const crossingKeys = fc.oneof(
  ...[BOUNDED, UNBOUNDED].map((queue) => scenario(pick("host", "user", undefined), queue)),
);

/** The same, with a pacer, a breaker that may wait, and the controls. */
export const controlled = fc.oneof(
  ...[BOUNDED, UNBOUNDED].map((queue) => scenario(pick(undefined, "host", "user"), queue, true)),
);

/** The options of `guard` for a scenario. */
export function optionsOf({ breaker, pace, limit, quotas }) {
  const field = (name) => name && ((call) => call[name]);
  const keyed = ({ keyedBy, ranked: _, weighted: __, ...plain }) => ({ ...plain, keyFn: field(keyedBy) });
  return {
    breaker: breaker && { ...keyed(breaker), window: Infinity },
    pace: pace && keyed(pace),
    limit: limit && { ...keyed(limit), priorityFn: limit.ranked ? field("priority") : undefined },
    rateLimit: quotas.map((quota) => ({ ...keyed(quota), costFn: quota.weighted ? field("cost") : undefined })),
  };
}
