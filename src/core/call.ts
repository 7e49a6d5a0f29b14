import { type CancelSignal, reasonOf } from "./cancel_signal.ts";
import type { CallObserver } from "./events.ts";

/** One call on its way down a stack. */
export class Call {
  // `declare` keeps each field from being written twice, which costs a few percent in the benchmark's cheapest rows.

  /** The caller's `this`. */
  declare readonly self: unknown;
  /** The caller's own arguments, at every level. A guard's signal is put among them only as the function is called. */
  declare readonly args: unknown[];
  /** Aborts when the call should stop. With none, nothing can stop it. */
  declare readonly signal: CancelSignal | undefined;
  /** The signal that the call was made with, which a guard's own may have replaced as `signal`. */
  declare callerSignal: CancelSignal | undefined;
  /** The `name` of the stack, for events and error messages. */
  declare readonly name: string | undefined;
  /**
   * The error or bad result that a retryer is retrying. A guard that ends the call meanwhile passes this to its error's
   * constructor, so that the real failure is not lost.
   */
  declare lastFailure: { readonly cause: unknown } | undefined;
  /** The error or value with which an attempt was last throttled. Only a call that meets a pacer gets this field. */
  declare throttled?: { readonly result: unknown };
  /** Only the calls of a stack that has `telemetry` get this field. */
  declare observer?: CallObserver;

  constructor(self: unknown, args: unknown[], signal?: CancelSignal, name?: string) {
    this.self = self;
    this.args = args;
    this.signal = signal;
    this.callerSignal = signal;
    this.name = name;
    this.lastFailure = undefined;
  }

  get aborted(): boolean {
    return this.signal !== undefined && this.signal.aborted;
  }

  /** Throws the signal's reason if it has aborted. */
  throwIfAborted(): void {
    if (this.signal?.aborted) throw reasonOf(this.signal);
  }

  /** The same call under another signal, for a guard that decides by itself when the work below it stops. */
  withSignal(signal: CancelSignal | undefined): Call {
    const call = new Call(this.self, this.args, signal, this.name);
    call.callerSignal = this.callerSignal;
    call.lastFailure = this.lastFailure;
    if (this.observer) call.observer = this.observer;
    return call;
  }
}

/** Puts the name of a stack, if it has one, in front of an error message. */
export function named(name: string | undefined, message: string): string {
  return name === undefined ? message : `${name}: ${message}`;
}
