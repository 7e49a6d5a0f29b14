import { register } from "../core/registry.ts";
import type { AsyncFn, Fixed, NoInfer } from "../core/types.ts";
import type { FunctionOptions, PolicyOptions } from "./options.ts";
import {
  checkNameForTelemetry,
  checkStackOptions,
  createPipeline,
  rulesFor,
  signalAtIn,
  wrapFunction,
} from "./pipeline.ts";
import { oneCachePerPolicyName } from "./shared_guards.ts";
import { allRows } from "./table.ts";

/** Wraps a function in a policy's guards, and in those of its own that `more` names. */
export interface Policy {
  /** Wraps an async function, which keeps its type. */
  <F extends AsyncFn>(
    fn: F,
    more?: FunctionOptions<Parameters<F>, Awaited<ReturnType<F>>, Awaited<ReturnType<F>>>,
  ): NoInfer<F>;
  /** The same for a fallback of another type, or a function that may return a plain value or a thenable. */
  <This, Args extends unknown[], Result, Other = never>(
    fn: (this: This, ...args: Args) => Result,
    more?: FunctionOptions<Fixed<Args>, NoInfer<Awaited<Result>>, Other>,
  ): (this: This, ...args: Args) => Promise<Awaited<Result> | NoInfer<Other>>;
}

/**
 * Makes one set of guards for many functions: one backend, many endpoints. They share its breaker, limits and retry
 * budget. The order is that of {@linkcode guard}.
 *
 * @example
 * ```ts
 * import { BreakerOpenError, createPolicy } from "@aid/async";
 * import { assertRejects } from "@std/assert";
 *
 * const backend = createPolicy({ breaker: { minCalls: 1 }, timeout: 2_000 });
 * const getUser = backend(() => Promise.reject(new Error("down")));
 * const getOrders = backend(() => Promise.resolve([]));
 * await assertRejects(getUser, Error, "down");
 * await assertRejects(getOrders, BreakerOpenError);
 * ```
 */
export function createPolicy<Args extends unknown[] = unknown[], Value = unknown>(
  options: PolicyOptions<Args, Value>,
): Policy;
export function createPolicy(options: PolicyOptions = {}): unknown {
  const rows = allRows();
  const policy = checkStackOptions(options, "createPolicy: ", rulesFor("policy", rows));
  const shared = createPipeline(rows, policy);
  const checkCacheName = oneCachePerPolicyName(policy.name);
  const apply = (fn: unknown, more: FunctionOptions = {}) => {
    const own = checkStackOptions(more, "createPolicy: more.", rulesFor("function", rows), policy.name);
    const { name, onEvent, telemetry } = policy;
    const withInherited = { name, onEvent, telemetry, ...own };
    checkNameForTelemetry(withInherited, "createPolicy: more.");
    checkCacheName(own);
    const pipeline = createPipeline(rows, withInherited).around(shared);
    return wrapFunction("createPolicy", fn, pipeline, {
      ...withInherited,
      signalAt: signalAtIn(own) ?? signalAtIn(policy),
    });
  };
  return register(apply, shared.guards);
}
