import { alsoTelling, type EventOptions } from "../core/events.ts";
import type { Layer, Run } from "../core/layer.ts";
import { breakerLayer, type BreakerOptions } from "../guards/breaker/breaker.ts";
import { limiterLayer, type LimiterOptions } from "../guards/limiter/limiter.ts";
import { rateLimiterLayer, type RateLimiterOptions } from "../guards/rate_limiter/rate_limiter.ts";
import { timekeeperLayer } from "../guards/timekeeper.ts";
import type { Call } from "./fetch_call.ts";
import { dedupeLayer } from "./dedupe.ts";
import { hedgeLayer } from "./hedge.ts";
import type { FetchArgs, FetchOptions } from "./options.ts";
import { retryLayer } from "./retry.ts";
import { buffering } from "./send.ts";
import { isServerError } from "./verdicts.ts";

/** Turns a callback of the user's, which takes the arguments of `fetch`, into one that takes a call. */
function onCall<Result>(callback: ((...args: FetchArgs) => Result) | undefined): ((call: Call) => Result) | undefined {
  return callback && ((call) => callback(...call.toArgs()));
}

function originOf(call: Call): string {
  return call.origin;
}

function fold(layers: Layer[], bottom: Run): Run {
  return layers.reduceRight((next, layer) => layer.wrap(next), bottom);
}

/** Puts the guards that `options` names around `send`, in the order of `guard`. `layers` lists them, outermost first. */
export function buildStack(options: FetchOptions, send: Run): { run: Run; layers: Layer[] } {
  const { retry = {}, timeout, deadline, dedupe, breaker, limit, rateLimit, hedge, onEvent } = options;
  const told = <Options extends EventOptions>(own: Options) => alsoTelling(own, onEvent);
  const perOrigin = <Options extends EventOptions & { keyFn?: ((...args: FetchArgs) => unknown) | undefined }>(
    { keyFn, ...own }: Options,
  ) => ({ ...told(own), keyFn: onCall(keyFn) ?? originOf });

  const outer = [
    dedupe && dedupeLayer({ onEvent }),
    deadline !== undefined && timekeeperLayer({ timeout: deadline, onEvent }, "deadline"),
  ].filter((layer) => !!layer);
  const inner = [
    retry && retryLayer(told(retry), options),
    hedge && hedgeLayer(told(hedge), retry || {}),
    breaker &&
    breakerLayer({ ...perOrigin(breaker), isBadResult: breaker.isBadResult ?? isServerError } as BreakerOptions),
    limit && limiterLayer({ ...perOrigin(limit), priorityFn: onCall(limit.priorityFn) } as LimiterOptions),
    rateLimit && rateLimiterLayer({ ...perOrigin(rateLimit), costFn: onCall(rateLimit.costFn) } as RateLimiterOptions),
    timeout !== undefined && timekeeperLayer({ timeout, onEvent }),
  ].filter((layer) => !!layer);
  return { run: fold(outer, buffering(fold(inner, send))), layers: [...outer, ...inner] };
}
