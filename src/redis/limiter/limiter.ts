import { keyed, sumOver } from "../../core/keys.ts";
import type { Layer } from "../../core/layer.ts";
import { refuse } from "../../core/outcome.ts";
import { rankOf } from "../../guards/limiter/limiter.ts";
import { LeasedSlots, type LeasedSlotsConfig } from "./shared_semaphore.ts";
import { Link, type Store } from "../script_runner.ts";
import { checkKey } from "../names.ts";
import type { SharedLimiterOptions } from "../options.ts";

export function sharedLimiterLayer(store: Store, options: SharedLimiterOptions): Layer {
  const { concurrency, maxQueue, queueTimeout, priorityFn } = options;
  const link = new Link(store, "limiter", options);
  const all = new Map<unknown, LeasedSlots>();
  const config: LeasedSlotsConfig = {
    link,
    concurrency,
    maxQueue,
    queueTimeout,
    priorityFn,
    onIdle: (key) => all.delete(key),
  };
  // Redis must learn of the calls that began without it, before it hands their slots to others.
  link.onRecovery = () => all.forEach(({ gate }) => gate.sync());
  return {
    guard: "limiter",
    peek: () => ({ running: sumOver(all, (slots) => slots.running), queued: sumOver(all, ({ gate }) => gate.waiting) }),
    wrap: (next) =>
      keyed(options.keyFn, (key, self, args, scope) => {
        checkKey(key);
        const rank = rankOf(options, self, args);
        let slots = all.get(key);
        if (!slots) all.set(key, slots = new LeasedSlots(config, key));
        return slots.gate.enter(next, self, args, scope, rank);
      }, refuse),
  };
}
