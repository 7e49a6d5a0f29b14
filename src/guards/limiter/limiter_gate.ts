import type { Call } from "../../core/call.ts";
import { keyOf } from "../../core/keys.ts";
import { Gate } from "../../core/queue/gate.ts";
import type { Claim } from "../../core/queue/resource.ts";
import { sumOf } from "../../internal/maps.ts";
import { type LimiterOptions, priorityOf } from "./options.ts";
import type { Semaphore } from "./semaphore.ts";

/** What a fixed and an adaptive limiter have in common. */
export abstract class LimiterGate<Own extends Semaphore = Semaphore> extends Gate<Own> {
  concurrency: number;
  readonly priorityOf: ((call: Call) => number) | undefined;
  protected readonly keyFn: LimiterOptions["keyFn"];

  constructor(options: LimiterOptions) {
    super("limiter", options);
    // The drop-in entry points pass fractions on.
    this.concurrency = Math.ceil(options.concurrency);
    this.priorityOf = options.priorityFn && ((call) => priorityOf(options, call));
    this.keyFn = options.keyFn;
  }

  /** The semaphore of `key`, which is made if there is none. */
  protected abstract semaphoreOf(key: unknown): Own;

  claim(call: Call): Claim {
    return { resource: this.semaphoreOf(keyOf(this.keyFn, call)), cost: 1 };
  }

  peek(): { running: number; queued: number } {
    return {
      running: sumOf(this.resources.values(), ({ running }) => running),
      queued: sumOf(this.resources.values(), ({ queued }) => queued),
    };
  }

  peekKey(key: unknown): { running: number; queued: number } {
    const { running = 0, queued = 0 } = this.resources.get(this.keyFn && key) ?? {};
    return { running, queued };
  }

  setConcurrency(concurrency: number): void {
    const before = this.concurrency;
    this.concurrency = concurrency;
    if (concurrency > before) {
      this.wakeAll();
    } else if (concurrency < before) {
      for (const semaphore of this.resources.values()) semaphore.recall();
    }
  }
}
