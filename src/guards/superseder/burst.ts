import type { Call } from "../../core/call.ts";
import type { Outcome } from "../../core/outcome.ts";
import { SingleFlight } from "../../core/single_flight.ts";
import { manyMicrotasks } from "../../internal/after_microtasks.ts";
import { KeyMap } from "../../internal/key_map.ts";

/** The calls of one key that supersede each other, and so get one answer. */
export class Burst extends SingleFlight {
  /** When its `maxWait` passes. From then on it takes no new calls. */
  closesAt: number;
  /** It is set when an older burst is answered, and resolves once that burst's callers have had time to resume. */
  olderResumed: Promise<void> | undefined;
  readonly #onEnd: (burst: Burst) => void;

  constructor(newest: KeyMap<Burst>, key: unknown, call: Call, closesAt: number, onEnd: (burst: Burst) => void) {
    super(newest, key, call);
    this.closesAt = closesAt;
    this.#onEnd = onEnd;
  }

  /** Takes no new calls from now on, whatever the clock says. */
  close(): void {
    this.closesAt = -Infinity;
  }

  protected override onEnd(): void {
    this.#onEnd(this);
  }
}

/** The bursts that have yet to be answered. With `maxWait` a key can have several. */
export class Bursts {
  readonly #newest = new KeyMap<Burst>();
  /** The bursts of each key, oldest first. */
  readonly #byKey = new KeyMap<Set<Burst>>();

  /** The number of keys that have any. */
  get size(): number {
    return this.#byKey.size;
  }

  has(key: unknown): boolean {
    return this.#byKey.has(key);
  }

  /** The burst that a call of `key` joins at `time`, if there is one. */
  openAt(key: unknown, time: number): Burst | undefined {
    const burst = this.#newest.get(key);
    return burst && time < burst.closesAt ? burst : undefined;
  }

  /** Begins a burst with `call`, which must join it too. */
  begin(key: unknown, call: Call, closesAt: number): Burst {
    const bursts = this.#byKey.get(key) ?? new Set();
    const burst = new Burst(this.#newest, key, call, closesAt, (ended) => {
      if (bursts.delete(ended) && bursts.size === 0) this.#byKey.delete(key);
    });
    this.#byKey.set(key, bursts.add(burst));
    return burst;
  }

  /** Answers `burst`, and any older one that it has overtaken, whose late answer would overwrite the newer one. */
  settle(key: unknown, burst: Burst, outcome: Outcome): void {
    const { olderResumed, work } = burst;
    if (olderResumed) {
      burst.olderResumed = undefined;
      olderResumed.then(() => {
        if (!work.aborted) this.settle(key, burst, outcome);
      });
      return;
    }
    const bursts = [...this.#byKey.get(key)!];
    const overtaken = bursts.slice(0, bursts.indexOf(burst));
    // An answer takes a few more microtasks to reach some callers than others, so the next must not follow too soon.
    for (const newer of bursts.slice(overtaken.length + 1)) newer.olderResumed = manyMicrotasks();
    for (const each of [...overtaken, burst]) each.settle(outcome);
    for (const each of overtaken) each.abortWork();
  }
}
