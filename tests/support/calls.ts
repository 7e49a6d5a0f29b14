import { advance } from "./time.ts";

/** Wraps `fn` so that `.calls` lists the arguments of each call, and `.times` when it was made. */
export function spy(fn = (..._args) => undefined) {
  const spied = Object.assign(function (...args) {
    spied.calls.push(args);
    spied.times.push(Date.now());
    return fn.apply(this, args);
  }, { calls: [], times: [] });
  return spied;
}

/** An async function whose result is the number of its call, from 1. */
export function counter() {
  let count = 0;
  return (..._args) => Promise.resolve(++count);
}

/** Resolves to `value` after `ms`. */
export function after(ms, value?) {
  return new Promise((resolve) => setTimeout(() => resolve(value), ms));
}

/** A function that throws `error` synchronously. */
export function throwing(error) {
  return () => {
    throw error;
  };
}

/** Resolves to `{ value }` or `{ error }`. */
export function outcome(promise) {
  return promise.then((value) => ({ value }), (error) => ({ error }));
}

/** Runs `ms` of fake time, and gives the outcome of `promise` with when it came, or `undefined` if none has. */
export async function outcomeWithin(time, ms, promise) {
  let seen;
  outcome(promise).then((result) => seen = { ...result, at: Date.now() });
  await advance(time, ms);
  return seen;
}

/** Replaces a property until disposed of. */
export function replace(object, name, value) {
  const before = object[name];
  object[name] = value;
  return { [Symbol.dispose]: () => object[name] = before };
}

/** Replaces a global until disposed of, even one that is read-only or that this runtime lacks. */
export function replaceGlobal(name, value) {
  const before = Object.getOwnPropertyDescriptor(globalThis, name);
  Object.defineProperty(globalThis, name, { value, configurable: true, writable: true });
  return {
    [Symbol.dispose]() {
      if (before) Object.defineProperty(globalThis, name, before);
      else delete globalThis[name];
    },
  };
}

/** The largest number that `Math.random` gives. */
export const ALMOST_ONE = 1 - 2 ** -53;

/** A function whose calls the test settles. Each of `.runs` has its `args`, `signal`, `at`, `resolve` and `reject`. */
export function manual() {
  const fn = Object.assign((...args) => {
    const last = args.at(-1);
    const run = { args, signal: last instanceof AbortSignal ? last : last?.signal, at: Date.now() };
    fn.runs.push(run);
    return new Promise((resolve, reject) => Object.assign(run, { resolve, reject }));
  }, { runs: [] });
  return fn;
}

/** Follows a promise. The object is empty until it settles, and then has its `value` or its `error`. */
export function track(promise) {
  const state = {};
  outcome(promise).then((result) => Object.assign(state, result));
  return state;
}

/** An `onEvent` hook that keeps its `.events`, and gives their `.types()`. */
export function recorder() {
  const events = [];
  return Object.assign((event) => events.push(event), { events, types: () => events.map(({ type }) => type) });
}

/** A controller whose `.listeners` is the number of listeners that its signal has now. */
export function watchedController() {
  const controller = Object.assign(new AbortController(), { listeners: 0 });
  const { signal } = controller;
  const present = new Set();
  for (const [method, change] of [["addEventListener", "add"], ["removeEventListener", "delete"]]) {
    const real = signal[method].bind(signal);
    signal[method] = (type, listener, options) => {
      present[change](listener);
      controller.listeners = present.size;
      real(type, listener, options);
    };
  }
  return controller;
}

export function first(value) {
  return value;
}

export function hang() {
  return new Promise(() => {});
}

/** A value of `levels` objects, each of which holds the one below it twice. Written out, it doubles with each level. */
export function doubling(levels, pair = (below) => ({ a: below, b: below })) {
  return Array.from({ length: levels }).reduce(pair, {});
}
