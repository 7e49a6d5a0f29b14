import { KeyMap } from "../../internal/key_map.ts";
import { LimiterGate } from "./limiter_gate.ts";
import { Semaphore } from "./semaphore.ts";

class FixedSemaphore extends Semaphore<FixedLimiter> {
  get limit(): number {
    return this.owner.concurrency;
  }

  protected override onUnused(): void {
    if (this.key !== undefined) this.owner.resources.delete(this.key);
  }
}

/** A limiter that lets `concurrency` calls run. It keeps a key only while calls run or wait under it. */
export class FixedLimiter extends LimiterGate<FixedSemaphore> {
  readonly resources: KeyMap<FixedSemaphore> = new KeyMap();
  /** With no `keyFn` this one serves every call, and is never freed. */
  readonly #unkeyed = this.keyFn ? undefined : this.#add(undefined);

  protected semaphoreOf(key: unknown): FixedSemaphore {
    return this.#unkeyed ?? this.resources.get(key) ?? this.#add(key);
  }

  #add(key: unknown): FixedSemaphore {
    const semaphore = new FixedSemaphore(this, key);
    this.resources.set(key, semaphore);
    return semaphore;
  }
}
