import { alsoTelling, type EventOptions } from "../core/events.ts";
import { handOff } from "../core/signal_args.ts";
import { type Layer, wrap, type Wrapper } from "../core/layer.ts";
import { breakerLayer } from "../guards/breaker/breaker.ts";
import { cacherLayer } from "../guards/cacher/cacher.ts";
import { deduperLayer } from "../guards/deduper.ts";
import { fallbackLayer } from "../guards/fallback.ts";
import { hedgerLayer } from "../guards/hedger.ts";
import { limiterLayer } from "../guards/limiter/limiter.ts";
import { rateLimiterLayer } from "../guards/rate_limiter/rate_limiter.ts";
import { retryerLayer } from "../guards/retryer/retryer.ts";
import { timekeeperLayer } from "../guards/timekeeper.ts";
import type { FunctionOptions, PolicyOptions } from "./options.ts";

/** Makes the layers of a policy, once, and returns the function that wraps `fn` in them and in layers of its own. */
export function build(prefix: string, policy: PolicyOptions): (fn: unknown, own: FunctionOptions) => Wrapper {
  const { deadline, timeout, onEvent, signalAt = policy.hedge?.signalAt } = policy;
  const layer = <Options extends EventOptions>(make: (options: Options) => Layer, options: Options | undefined) =>
    options && make(alsoTelling(options, onEvent));
  const limit = (timeout: number | undefined, guard?: "deadline") =>
    timeout! >= 0 && timekeeperLayer({ timeout: timeout!, onEvent }, guard);
  const shared = [
    limit(deadline, "deadline"),
    layer(retryerLayer, policy.retry),
    layer(hedgerLayer, policy.hedge),
    layer(breakerLayer, policy.breaker),
    layer(limiterLayer, policy.limit),
    layer(rateLimiterLayer, policy.rateLimit),
    limit(timeout),
  ];
  return (fn, own) => {
    const layers = [
      layer(fallbackLayer, own.fallback),
      layer(cacherLayer, own.cache),
      layer(deduperLayer, own.dedupe),
      ...shared,
    ];
    return wrap(prefix, fn, layers.filter((one) => !!one), handOff(own.signalAt ?? signalAt));
  };
}
