import { type BreakerState, emitter } from "../../core/events.ts";
import type { Rule } from "../../internal/check.ts";
import { type Clock, GuardClock } from "../../internal/clock.ts";
import { ExpiringMap } from "../../internal/expiring_map.ts";
import { KeyMap } from "../../internal/key_map.ts";
import { oneOrAll } from "../../internal/maps.ts";
import { Circuit, type CircuitConfig } from "./circuit.ts";
import { type BreakerOptions, breakerSettings } from "./options.ts";

/** The state that `inspect` shows for a breaker whose keys are in `states`. */
export function worstState(states: readonly BreakerState[]): BreakerState {
  if (states.includes("open")) return "open";
  return states.includes("half-open") ? "half-open" : "closed";
}

/** What a preset such as `createFetch` can tell a breaker, beyond its options. */
export interface BreakerPreset {
  /** Throws for a key that no call can have, which it would be of no use to isolate. */
  readonly checkKey?: Rule | undefined;
}

/** The circuits of one breaker, by key. */
export class Circuits {
  readonly clock: Clock = new GuardClock();
  readonly #isKeyed: boolean;
  readonly #checkKey: BreakerPreset["checkKey"];
  readonly #circuits: ExpiringMap<Circuit>;
  /** It is there while all keys are isolated, future ones too, and holds those that have been reset since. */
  #notIsolated: KeyMap<true> | undefined;

  /** `name` is that of the stack or policy. */
  constructor(options: BreakerOptions & BreakerPreset, name?: string) {
    const settings = breakerSettings(options);
    const config: CircuitConfig = {
      ...settings,
      clock: this.clock,
      consecutive: options.consecutive,
      shouldOpen: (calls, failures) => calls >= settings.minCalls && failures / calls >= settings.failureRate,
      emit: emitter("breaker", options),
      name,
    };
    this.#isKeyed = options.keyFn !== undefined;
    this.#checkKey = options.checkKey;
    this.#circuits = new ExpiringMap(this.clock, (key) => new Circuit(config, key, this.#startsIsolated(key)));
  }

  /** The worst state of any key. */
  get state(): BreakerState {
    if (this.#notIsolated) return "open";
    return worstState(Array.from(this.#circuits.all.values(), (circuit) => circuit.state));
  }

  stateOf(key: unknown): BreakerState {
    const circuit = this.#circuits.all.get(this.#isKeyed ? key : undefined);
    return circuit?.state ?? (this.#startsIsolated(key) ? "open" : "closed");
  }

  /** The circuit of `key`, which is made if there is none. */
  get(key: unknown): Circuit {
    return this.#circuits.get(key);
  }

  /** Holds one key open, or every key for `undefined`. Returns `false` for a key where there is no `keyFn`. */
  isolate(key: unknown): boolean {
    if (key !== undefined && !this.#isKeyed) return false;
    if (key !== undefined) this.#checkKey?.(key, "isolateBreaker: key");
    const isForAllKeys = this.#isKeyed && key === undefined;
    if (isForAllKeys) this.#notIsolated = new KeyMap();
    for (const circuit of isForAllKeys ? [...this.#circuits.all.values()] : [this.get(key)]) circuit.isolate();
    return true;
  }

  /** Closes one key, or every key for `undefined`. Returns whether there was anything to undo. */
  reset(key: unknown): boolean {
    let hadHistory = this.#startsIsolated(key);
    if (key === undefined) this.#notIsolated = undefined;
    else this.#notIsolated?.set(key, true);
    for (const circuit of oneOrAll(this.#circuits.all, key)) {
      if (circuit.reset()) hadHistory = true;
    }
    return hadHistory;
  }

  #startsIsolated(key: unknown): boolean {
    return this.#notIsolated !== undefined && !this.#notIsolated.has(key);
  }
}
