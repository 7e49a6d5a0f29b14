import { keyed } from "../../core/keys.ts";
import type { GuardLayer } from "../../core/layer.ts";
import { markRefusal } from "../../core/outcome.ts";
import { QueueLimits } from "../../core/queue/queue_limits.ts";
import { priorityOf } from "../../guards/limiter/options.ts";
import { sumOf } from "../../internal/maps.ts";
import { checkKey } from "../names.ts";
import type { SharedLimiterOptions } from "../options.ts";
import { ScriptRunner } from "../script_runner.ts";
import type { Store } from "../store.ts";
import { SharedSemaphore, type SharedSemaphoreConfig } from "./shared_semaphore.ts";

export function sharedLimiterLayer(store: Store, options: SharedLimiterOptions): GuardLayer {
  const runner = new ScriptRunner(store, "limiter", options);
  const semaphores = new Map<unknown, SharedSemaphore>();
  const config: SharedSemaphoreConfig = {
    runner,
    queueLimits: new QueueLimits("limiter", options, runner.emit),
    concurrency: options.concurrency,
    onIdle: (key) => semaphores.delete(key),
  };
  // Redis must learn of the calls that began without it, before it hands their slots to others.
  runner.outage.onRecovery = () => semaphores.forEach(({ queue }) => queue.sync());
  return {
    guard: "limiter",
    isShared: true,
    peek: () => ({
      running: sumOf(semaphores.values(), ({ running }) => running),
      queued: sumOf(semaphores.values(), ({ queue }) => queue.waiting),
    }),
    wrap: (next) =>
      keyed(options.keyFn, (key, call) => {
        checkKey(key);
        const priority = priorityOf(options, call);
        const semaphore = semaphores.get(key) ?? new SharedSemaphore(config, key);
        semaphores.set(key, semaphore);
        return semaphore.queue.enter({ call, next, cost: 1, priority });
      }, markRefusal),
  };
}
