/** Stands in for the part of `@std/testing/time` that the tests use. It must never pass what the real one fails. */

import { setImmediate } from "node:timers";
import { TimerQueue } from "./timer_queue.ts";

type Callback = (...args: unknown[]) => void;

const realGlobals = { Date, setTimeout, clearTimeout, setInterval, clearInterval };
const realSignalTimeout = AbortSignal.timeout;

let installed: FakeTime | undefined;

function current(): FakeTime {
  if (!installed) throw new Error("Time is not faked");
  return installed;
}

function readClock(): number {
  return installed ? installed.now : realGlobals.Date.now();
}

const fakeDate = new Proxy(Date, {
  get: (date, key) => key === "now" ? readClock : Reflect.get(date, key),
  construct: (date, args) => Reflect.construct(date, args.length > 0 ? args : [readClock()]),
  apply: (date) => String(new date(readClock())),
});

/**
 * Fakes `Date`, timeouts, intervals and `AbortSignal.timeout`, and nothing else. Timers fire synchronously as the clock
 * moves, so no microtask runs between two of them or after the last.
 */
export class FakeTime {
  readonly #timers = new TimerQueue();
  #lastId = 0;
  #now: number;

  constructor(start: number | string | Date = readClock()) {
    if (installed) throw new Error("Time is already faked");
    this.#now = new Date(start).getTime();
    if (Number.isNaN(this.#now)) throw new TypeError(`Cannot start the clock at ${start}`);
    installed = this;
    this.#fakeGlobals();
  }

  #fakeGlobals(): void {
    const clear = (id: number) => current().#timers.remove(id);
    Object.assign(globalThis, {
      Date: fakeDate,
      setTimeout: (callback: Callback, ms = 0, ...args: unknown[]) => current().#set(callback, args, ms, false),
      setInterval: (callback: Callback, ms = 0, ...args: unknown[]) => current().#set(callback, args, ms, true),
      clearTimeout: clear,
      clearInterval: clear,
    });
    AbortSignal.timeout = (ms) => {
      const controller = new AbortController();
      current().#set(() => controller.abort(new DOMException("Signal timed out.", "TimeoutError")), [], ms, false);
      return controller.signal;
    };
  }

  #set(callback: Callback, args: unknown[], ms: number, repeats: boolean): number {
    const wait = Math.max(Math.floor(ms), repeats ? 1 : 0);
    if (typeof callback !== "function" || Number.isNaN(wait)) {
      throw new TypeError("A timer needs a function and a number");
    }
    const id = ++this.#lastId;
    const schedule = (): void => this.#timers.add({ id, due: this.#now + wait, fire });
    const fire = (): void => {
      if (repeats) schedule();
      callback(...args);
    };
    schedule();
    return id;
  }

  get now(): number {
    return this.#now;
  }

  /** Moves the clock forward, firing each timer on the way at its own instant. */
  set now(time: number) {
    if (!(time >= this.#now)) throw new RangeError(`Cannot move the clock from ${this.#now} to ${time}`);
    for (let timer; (timer = this.#timers.takeDueBy(time));) {
      this.#now = timer.due;
      timer.fire();
    }
    this.#now = time;
  }

  /** Waits for one real turn of the event loop, by which time the microtask queue is empty. */
  async runMicrotasks(): Promise<void> {
    // The real one does this too, which undoes whatever a test has put in their place.
    current().#fakeGlobals();
    await new Promise((resolve) => setImmediate(resolve));
  }

  tick(ms = 0): void {
    this.now += ms;
  }

  async tickAsync(ms = 0): Promise<void> {
    await this.runMicrotasks();
    this.tick(ms);
  }

  /** Fires every timer due at the next instant that has one, and returns whether there was such an instant. */
  next(): boolean {
    const timer = this.#timers.peek();
    if (timer) this.now = timer.due;
    return timer !== undefined;
  }

  restore(): void {
    current();
    installed = undefined;
    Object.assign(globalThis, realGlobals);
    AbortSignal.timeout = realSignalTimeout;
  }

  [Symbol.dispose](): void {
    this.restore();
  }
}
