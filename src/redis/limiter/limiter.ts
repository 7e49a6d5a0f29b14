import type { Call } from "../../core/call.ts";
import type { Claim } from "../../core/queue/resource.ts";
import { priorityOf } from "../../guards/limiter/options.ts";
import { KeyMap } from "../../internal/key_map.ts";
import { sumOf } from "../../internal/maps.ts";
import { SharedGate } from "../admission/shared_gate.ts";
import { sharedKeyOf } from "../names.ts";
import type { SharedLimiterOptions } from "../options.ts";
import type { Site } from "../site.ts";
import { SharedSemaphore, type SharedSemaphoreOwner } from "./shared_semaphore.ts";
import { HoldTime } from "./turn_timing.ts";

/** A limiter whose slots are in Redis. It keeps a key only while calls run or wait under it. */
export class SharedLimiter extends SharedGate<SharedSemaphore> implements SharedSemaphoreOwner {
  readonly resources: KeyMap<SharedSemaphore> = new KeyMap();
  readonly concurrency: number;
  readonly holdTime: HoldTime = new HoldTime();
  readonly priorityOf: ((call: Call) => number) | undefined;
  readonly #keyFn: SharedLimiterOptions["keyFn"];

  constructor(site: Site<SharedLimiterOptions>) {
    const { options } = site;
    super(site, options.concurrency);
    this.concurrency = options.concurrency;
    this.priorityOf = options.priorityFn && ((call) => priorityOf(options, call));
    this.#keyFn = options.keyFn;
    // Redis must learn of the calls that began without it, before it hands their slots to others.
    this.runner.outages.onRecovery = () => {
      for (const semaphore of this.resources.values()) semaphore.sync();
    };
  }

  claim(call: Call): Claim {
    const key = sharedKeyOf(this.#keyFn, call);
    if (!this.resources.has(key)) this.resources.set(key, new SharedSemaphore(this, key));
    return { resource: this.resources.get(key)!, cost: 1 };
  }

  peek(): { running: number; queued: number } {
    return {
      running: sumOf(this.resources.values(), ({ running }) => running),
      queued: sumOf(this.resources.values(), ({ waiting }) => waiting),
    };
  }
}
