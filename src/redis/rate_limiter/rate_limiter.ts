import type { Call } from "../../core/call.ts";
import type { Claim } from "../../core/queue/resource.ts";
import { costOf, hasNoBounds } from "../../guards/rate_limiter/options.ts";
import { ExpiringMap } from "../../internal/expiring_map.ts";
import type { KeyMap } from "../../internal/key_map.ts";
import { sumOf } from "../../internal/maps.ts";
import { withRoundingMargin } from "../../internal/rounding.ts";
import { patienceOf } from "../admission/process_line.ts";
import { SharedGate } from "../admission/shared_gate.ts";
import { sharedKeyOf } from "../names.ts";
import type { SharedRateLimiterOptions } from "../options.ts";
import type { Site } from "../site.ts";
import { wholeMs } from "../timing.ts";
import { LONGEST_WAIT, SharedWindow, type SharedWindowOwner } from "./shared_window.ts";

/** A rate limiter whose windows are in Redis. */
export class SharedRateLimiter extends SharedGate<SharedWindow> implements SharedWindowOwner {
  readonly interval: number;
  readonly patience: string;
  readonly takesLimiterBounds: boolean;
  readonly #options: SharedRateLimiterOptions;
  readonly #windows: ExpiringMap<SharedWindow> = new ExpiringMap(
    this.runner.clock,
    (key) => new SharedWindow(this, key),
  );

  constructor(site: Site<SharedRateLimiterOptions>) {
    const { options, store } = site;
    const capacity = withRoundingMargin(options.limit);
    const longestWait = wholeMs(Math.min(LONGEST_WAIT, store.renewalInterval));
    super(site, capacity, [String(capacity), String(options.interval), longestWait]);
    this.#options = options;
    this.interval = options.interval;
    this.patience = patienceOf(store, options.maxQueue);
    this.takesLimiterBounds = hasNoBounds(options);
  }

  protected get resources(): KeyMap<SharedWindow> {
    return this.#windows.all;
  }

  claim(call: Call): Claim {
    const { keyFn, limit } = this.#options;
    const key = sharedKeyOf(keyFn, call);
    const cost = costOf(this.#options, call, limit);
    // Under no limit nothing has a cost, which also keeps an infinite one out of the totals.
    return { resource: this.#windows.get(key), cost: limit < Infinity ? cost : 0 };
  }

  peek(): { queued: number } {
    return { queued: sumOf(this.resources.values(), ({ waiting }) => waiting) };
  }
}
