import { now } from "./clock.ts";

/** Per-key state that outlives its calls. */
export interface History {
  /** The time until which it still matters: `Infinity` while a call is using it. */
  keptUntil(): number;
  /** Called as it is freed, for one whose watchers must hear that it starts afresh. */
  reset?(): unknown;
}

/** Keeps a history per key, and frees the expired ones as later calls come. It needs no timer. */
export interface Histories<State> {
  readonly all: ReadonlyMap<unknown, State>;
  get(key: unknown): State;
}

export function createHistories<State extends History>(make: (key: unknown) => State): Histories<State> {
  const all = new Map<unknown, State>();
  let cursor = all.entries();
  /** With no keyFn there is one history. It stays, and is found with no look-up. */
  let only: State | undefined;

  /**
   * First goes on round the histories. It passes two live ones, which is more than a call adds, and frees at most 1,024, so
   * that a mass expiry costs no single caller much.
   */
  const get = (key: unknown) => {
    for (let effort = 1024, time = now(); effort > 0 && all.size; effort--) {
      const [other, state] = cursor.next().value ?? (cursor = all.entries()).next().value!;
      if (other === key || state.keptUntil() > time) effort -= 511;
      else {
        all.delete(other);
        state.reset?.();
      }
    }
    return all.get(key) ?? all.set(key, make(key)).get(key)!;
  };

  return { all, get: (key) => key === undefined ? only ??= get(key) : get(key) };
}
