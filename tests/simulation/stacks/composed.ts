/** Builds a stack with `guard` or `createPolicy`. It can be watched only from above and below. */

import { createPolicy, guard } from "../../../mod.ts";
import { Gate } from "./gate.ts";
import { optionsFor } from "./options.ts";
import {
  watchAborts,
  watchBreaker,
  watchConcurrency,
  watchExpiry,
  watchPace,
  watchRate,
  watchTimeLimit,
} from "./watchers.ts";

export function buildComposed(stack, world, backend, hook) {
  const { cache, dedupe, retry, hedge, breaker, pace, limit, rateLimit, deadline, timeout, signalAt } = stack;
  const quotas = rateLimit ?? [];
  const above = new Gate(world);
  const below = new Gate(world);

  // Work with no signal does not show whether a deadline or a hedger has given it up.
  const isWanted = ({ signal, start }) =>
    (signal ? !signal.aborted : !deadline && !hedge) && world.now < start + (timeout ?? Infinity);

  watchAborts(world, above);
  if (limit) watchConcurrency(world, limit, below, timeout === undefined ? undefined : isWanted);
  for (const quota of quotas) watchRate(world, quota, below);
  if (cache) watchExpiry(world, cache, above, below);
  if (deadline) watchTimeLimit(world, deadline, above);
  const listen = breaker && watchBreaker(world, breaker, below, isWanted);
  const listenToPacer = pace && watchPace(world, pace, below);
  if (!cache && !dedupe) {
    below.onEnter.push(({ request }) => {
      world.check([...above.open].some((call) => call.request === request), "work began for a call that was over");
    });
  }
  const mostAttempts = (1 + (retry?.maxRetries ?? 0)) * (1 + (hedge?.maxHedges ?? 0));
  below.onEnter.push(({ request }) => {
    const attempts = below.passages.filter((attempt) => attempt.request === request).length;
    world.check(attempts <= mostAttempts, `a call made ${attempts} attempts`);
  });
  above.onExit.push(({ request }) => world.check(request.fallbacks <= 1, "a call ran its fallback twice"));

  const optionsOf = (...names) =>
    Object.fromEntries(names.map((name) => [name, stack[name] && optionsFor(name, stack[name], world, hook)]));
  const onEvent = (event) => (listen?.(event), listenToPacer?.(event), hook("onEvent"));
  const own = optionsOf("fallback", "cache", "dedupe");
  const shared = {
    ...optionsOf("retry", "hedge", "breaker", "pace", "limit"),
    rateLimit: quotas.map((quota) => optionsFor("rateLimit", quota, world, hook)),
    deadline,
    timeout,
    signalAt,
    onEvent,
  };

  const apply = stack.policy ? createPolicy(shared) : (fn) => guard(fn, { ...shared, ...own });
  const endpoints = (stack.policy ? [0, 1] : [0]).map((index) =>
    above.before(apply(below.before(backend(index)), own))
  );

  const refreshes = !!cache?.staleWhileRevalidate;
  return {
    endpoints,
    wrappers: endpoints,
    callerGates: [above],
    has: (name) => stack[name] !== undefined,
    isIdle: () => !refreshes && above.open.size === 0,
    stopsUnwantedWork: () => !refreshes,
  };
}
