import type { Clock } from "./clock.ts";
import { KeyMap } from "./key_map.ts";

/** Per-key state that outlives its calls. */
export interface Expiring {
  /** The time from which it may be freed, or `Infinity` while it is in use. */
  expiresAt(): number;
  /** Called after it was freed. */
  onExpired?(): void;
}

/** A look-up adds at most one key, so a sweep that passes two live ones always catches up. */
export const LIVE_PER_SWEEP = 2;

/** The most that one call frees, so that a mass expiry costs no single caller much. */
export const FREED_PER_SWEEP = 1024;

/** Makes state for each key on demand. Each look-up sweeps a few keys, so that expired ones are freed with no timer. */
export class ExpiringMap<State extends Expiring> {
  readonly #states = new KeyMap<State>();
  readonly #clock: Clock;
  readonly #create: (key: unknown) => State;
  /** Where the next sweep goes on. */
  #cursor = this.#states.entries();
  /** The state of the key `undefined`. A guard with no `keyFn` has no other, so it needs neither look-up nor sweep. */
  #unkeyed: State | undefined;

  /** `clock` is the one by which the states tell when they expire. */
  constructor(clock: Clock, create: (key: unknown) => State) {
    this.#clock = clock;
    this.#create = create;
  }

  /** Every state that has not been freed, by key. */
  get all(): KeyMap<State> {
    return this.#states;
  }

  /** The state of `key`, which is made if there is none. */
  get(key: unknown): State {
    if (key === undefined) return this.#unkeyed ??= this.#add(key);
    this.#sweep(key);
    return this.#states.get(key) ?? this.#add(key);
  }

  #add(key: unknown): State {
    const state = this.#create(key);
    this.#states.set(key, state);
    return state;
  }

  #sweep(keyInUse: unknown): void {
    const time = this.#clock.now();
    let live = 0;
    let freed = 0;
    while (live < LIVE_PER_SWEEP && freed < FREED_PER_SWEEP && this.#states.size > 0) {
      const [key, state] = this.#nextEntry();
      if (key === keyInUse || state.expiresAt() > time) {
        live++;
      } else {
        freed++;
        this.#states.delete(key);
        state.onExpired?.();
      }
    }
  }

  /** Goes round the map, which must not be empty. */
  #nextEntry(): [unknown, State] {
    const { value } = this.#cursor.next();
    if (value) return value;
    this.#cursor = this.#states.entries();
    return this.#cursor.next().value!;
  }
}
