import { keyed } from "../../core/keys.ts";
import type { GuardLayer } from "../../core/layer.ts";
import { markRefusal } from "../../core/outcome.ts";
import { QueueLimits } from "../../core/queue/queue_limits.ts";
import { costOf } from "../../guards/rate_limiter/options.ts";
import { ExpiringMap } from "../../internal/expiring_map.ts";
import { sumOf } from "../../internal/maps.ts";
import { withRoundingMargin } from "../../internal/rounding.ts";
import { checkKey } from "../names.ts";
import type { SharedRateLimiterOptions } from "../options.ts";
import { ScriptRunner } from "../script_runner.ts";
import type { Store } from "../store.ts";
import { SharedWindow, type SharedWindowConfig } from "./shared_window.ts";

export function sharedRateLimiterLayer(store: Store, options: SharedRateLimiterOptions): GuardLayer {
  const { limit, interval } = options;
  const runner = new ScriptRunner(store, "rateLimiter", options);
  const queueLimits = new QueueLimits("rateLimiter", options, runner.emit);
  const config: SharedWindowConfig = {
    runner,
    queueLimits,
    capacity: withRoundingMargin(limit),
    interval,
  };
  const windows = new ExpiringMap(runner.clock, (key) => new SharedWindow(config, key));
  return {
    guard: "rateLimiter",
    isShared: true,
    peek: () => ({ queued: sumOf(windows.all.values(), ({ waiting }) => waiting) }),
    wrap: (next) =>
      keyed(options.keyFn, (key, call) => {
        checkKey(key);
        const cost = costOf(options, call, limit);
        return windows.get(key).enter(call, next, cost);
      }, markRefusal),
  };
}
