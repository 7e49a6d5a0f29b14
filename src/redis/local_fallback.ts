import type { Call } from "../core/call.ts";
import type { GuardLayer, Run } from "../core/layer.ts";
import type { Store } from "./store.ts";

type KeyFn = (() => unknown) | undefined;

/** The local guard that does a shared one's job while Redis is down. */
export class LocalFallback<Local extends GuardLayer> {
  readonly local: Local;
  readonly #whenDown: Store["whenDown"];
  /** The key of the call that is being handed to the local guard. */
  #key: unknown;

  /** `create` is given a `keyFn` that repeats the key already found, so that the user's own runs once for a call. */
  constructor(whenDown: Store["whenDown"], isKeyed: boolean, create: (keyFn: KeyFn) => Local) {
    this.local = create(isKeyed ? () => this.#key : undefined);
    this.#whenDown = whenDown;
  }

  /** Serves a call that Redis could not, or throws `error` if `whenDown` says so. */
  serve(error: unknown, key: unknown, call: Call, next: Run): Promise<unknown> {
    if (this.#whenDown === "reject") throw error;
    this.#key = key;
    return this.local.wrap(next)(call);
  }
}
