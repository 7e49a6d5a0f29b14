import { createHistories } from "../../internal/expiring_map.ts";
import { keyed, sumOver } from "../../core/keys.ts";
import type { Layer } from "../../core/layer.ts";
import { refuse } from "../../core/outcome.ts";
import { costOf } from "../../guards/rate_limiter/rate_limiter.ts";
import { Link, type Store } from "../script_runner.ts";
import { checkKey } from "../names.ts";
import type { SharedRateLimiterOptions } from "../options.ts";
import { SharedWindow } from "./shared_window.ts";

export function sharedRateLimiterLayer(store: Store, options: SharedRateLimiterOptions): Layer {
  const { limit, interval, maxQueue, queueTimeout } = options;
  const link = new Link(store, "rateLimiter", options);
  const config = { link, limit, interval, maxQueue, queueTimeout };
  const windows = createHistories((key) => new SharedWindow(config, key));
  return {
    guard: "rateLimiter",
    peek: () => ({ queued: sumOver(windows.all, ({ gate }) => gate?.waiting ?? 0) }),
    wrap: (next) =>
      keyed(options.keyFn, (key, self, args, scope) => {
        checkKey(key);
        const cost = costOf(options, self, args);
        return windows.get(key).enter(next, self, args, scope, cost);
      }, refuse),
  };
}
