import type { CancelSource } from "../../core/cancel_source.ts";
import type { Caller } from "./caller.ts";
import type { Lock } from "./lock.ts";

/** An expired value, and the time until which it may be served in place of a failed load. */
export interface Stale {
  readonly value: unknown;
  readonly until: number;
}

/** A run of the function in this process, for a shared cacher. */
export interface SharedLoad {
  readonly lock: Lock;
  /** Those who get its outcome. */
  readonly callers: Set<Caller>;
  /** A refresh behind a stale value belongs to no caller, so no abort stops it. */
  readonly isRefresh: boolean;
  /** What stops the work. There is none if its first caller cannot cancel. */
  readonly cancelSource: CancelSource | undefined;
  readonly stale: Stale | undefined;
  /** Whether this process has reset a tag since it began. Only Redis can then say that it is not outdated. */
  precedesTagReset?: boolean;
  /** After a reset, this resolves once it is known which callers stay with the load. */
  callersDecided?: Promise<void>;
}
