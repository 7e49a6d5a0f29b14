import { Call } from "../../core/call.ts";
import { resultOf } from "../../core/outcome.ts";
import { orStartAgain, SingleFlight } from "../../core/single_flight.ts";
import { host, isLostRequest } from "../../internal/host.ts";
import { KeyMap } from "../../internal/key_map.ts";
import { nameAfter } from "../../internal/objects.ts";
import type { AnyFn, Async } from "../shared/adapt.ts";
import { Memory } from "../shared/memory.ts";

/**
 * Returns the identical promise, even a rejected one, for each key until more than `ttl` ms have passed since its call
 * began. Keys are compared as in a `Map`. With no `ttl`, nothing is cached.
 *
 * @example
 * ```ts
 * import { withCache } from "@aid/async/compat/promise-tools";
 * import { assertStrictEquals } from "@std/assert";
 *
 * const getUser = withCache((id: string) => Promise.resolve({ id }), (id) => id, 60_000);
 * assertStrictEquals(getUser("ada"), getUser("ada"));
 * ```
 */
export function withCache<F extends AnyFn>(fn: F, getKey: (...args: Parameters<F>) => unknown, ttl?: number): Async<F> {
  const promises = new Memory<Promise<unknown>>();
  // An entry is still good at exactly `ttl`, and the clock counts whole milliseconds.
  const lifetime = Math.floor(Number(ttl)) + 1;
  // With no `ttl`, the lifetime is NaN.
  const stores = lifetime > 0;
  /** On a serverless host, a promise that is still pending belongs to one request, so others join it through these. */
  const flights = new KeyMap<SingleFlight>();

  function share(key: unknown, work: Promise<unknown>): Promise<unknown> {
    const flight = new SingleFlight(flights, key, new Call(undefined, []));
    flight.run(() => work, (outcome) => {
      if (isLostRequest(resultOf(outcome)) && flights.get(key) === flight) promises.delete(key);
      flight.settle(outcome);
    });
    return flight.join();
  }

  function load(key: unknown, args: unknown[]): Promise<unknown> {
    const work = Promise.resolve(fn(...args));
    if (!stores) return work;
    const promise = host ? share(key, work) : work;
    promises.set(key, promise, lifetime);
    return promise;
  }

  function cached(...args: Parameters<F>): Promise<unknown> {
    try {
      const key = getKey(...args);
      const promise = promises.get(key);
      if (!promise) return load(key, args);
      const flight = flights.get(key);
      return flight ? orStartAgain(flight.join(), () => cached(...args)) : promise;
    } catch (error) {
      return Promise.reject(error);
    }
  }

  return nameAfter(fn, cached) as never;
}
