import type { Activity } from "./activity.ts";
import type { Call } from "./call.ts";
import type { GuardName } from "./events.ts";

/**
 * Takes a call through the rest of a stack. A `Run` never throws and always returns a native promise. Once the call's
 * signal aborts it starts nothing more and lets go of its timers and its place in any queue, but it may settle as late
 * as the work does: whoever aborted the signal has already answered the caller.
 */
export type Run = (call: Call) => Promise<unknown>;

/** One guard and its state, as `inspect` and the controls see it. Another copy of the library may call its methods. */
export interface Guard {
  readonly guard: GuardName;
  /** Whether a call of it that nobody awaits may fail without an unhandled rejection, as when a cache is warmed. */
  readonly allowsUnawaited?: boolean;
  /** For a guard that runs the work under a signal of its own: whether that work is one caller's, or shared by many. */
  readonly ownSignal?: "single" | "shared";
  /** Whether its state is in Redis, where the controls cannot reach it. */
  readonly isShared?: boolean;
  /** The figures that `inspect` shows. */
  peek?(): object;
  /** The figures that `inspectKey` shows. With no `keyFn`, the one state is that of every key. */
  peekKey?(key: unknown): object;
  /** For a guard that holds calls back: whether it has any. */
  readonly activity?: Activity;
  /** Forgets one key, or every key for `undefined`. Returns whether there was anything to forget. */
  reset?(key?: unknown): boolean;
  resetTags?(tags: unknown[]): boolean;
  /** For a cacher: runs the user's hook for the values that a reset has cleared. */
  reportEvictions?(): void;
  /** For a pacer: whether it has taken this error or value for a request to slow down. */
  hasThrottled?(result: unknown): boolean;
}

/** One step of a stack. The functions that are wrapped in one layer share its state. */
export interface Layer {
  /** `inner` are the guards of the function that is being wrapped, if it is a wrapper itself. */
  wrap(next: Run, inner?: readonly Guard[]): Run;
  /** An outermost layer may take the place of `runUntilAborted`, so as to see each call just as its caller does. */
  readonly runCall?: (run: Run, call: Call) => Promise<unknown>;
}

/** A guard that can be a step by itself. In a stack, the breaker and the gates become one step, admission. */
export interface GuardLayer extends Guard, Layer {}
