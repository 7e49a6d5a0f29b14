import type { Layer, Run } from "../core/layer.ts";
import type { Scope } from "../core/cancel_signal.ts";
import type { Store } from "./script_runner.ts";

/** The local guard that does a shared one's job while Redis is down. */
export interface StandIn {
  readonly layer: Layer;
  /** Serves a call that Redis could not, or throws `error` if `whenDown` says so. */
  serve(error: unknown, key: unknown, next: Run, self: unknown, args: unknown[], scope: Scope | undefined): unknown;
}

/** `make` is given a `keyFn` that repeats the key already found, so that the user's own runs once for a call. */
export function standIn(store: Store, keyed: boolean, make: (keyFn: (() => unknown) | undefined) => Layer): StandIn {
  let current: unknown;
  const layer = make(keyed ? () => current : undefined);
  return {
    layer,
    serve(error, key, next, self, args, scope) {
      if (store.whenDown === "reject") throw error;
      current = key;
      return layer.wrap(next)(self, args, scope);
    },
  };
}
