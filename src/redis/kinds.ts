// The four kinds of shared guard, and how each is checked and made, in a stack or alone.

import type { GuardName } from "../core/events.ts";
import type { GuardLayer } from "../core/layer.ts";
import type { SharedOption, Sharing, StackContext } from "../core/sharing.ts";
import { nested, type Schema } from "../internal/check.ts";
import { sharedAdmissionOf, standingAlone } from "./admission/shared_admission.ts";
import { SharedGate } from "./admission/shared_gate.ts";
import { SharedBreaker } from "./breaker/breaker.ts";
import { SharedCacher } from "./cacher/cacher.ts";
import { SharedLimiter } from "./limiter/limiter.ts";
import { SHARED_BREAKER, SHARED_CACHER, SHARED_LIMITER, SHARED_RATE_LIMITER } from "./options.ts";
import { SharedRateLimiter } from "./rate_limiter/rate_limiter.ts";
import { type Site, siteOf } from "./site.ts";
import type { Store } from "./store.ts";

interface Kind {
  readonly guard: GuardName;
  readonly schema: Schema;
  readonly Layer: new (site: Site<never>) => GuardLayer;
}

/** By the option of a stack that turns each on. */
export const KINDS: Readonly<Record<SharedOption, Kind>> = {
  cache: { guard: "cacher", schema: SHARED_CACHER, Layer: SharedCacher },
  breaker: { guard: "breaker", schema: SHARED_BREAKER, Layer: SharedBreaker },
  limit: { guard: "limiter", schema: SHARED_LIMITER, Layer: SharedLimiter },
  rateLimit: { guard: "rateLimiter", schema: SHARED_RATE_LIMITER, Layer: SharedRateLimiter },
};

function create(store: Store, option: SharedOption, options: never, context?: StackContext): GuardLayer {
  const { guard, Layer } = KINDS[option];
  return new Layer(siteOf(store, guard, options, context));
}

/** Makes the guard of a `shared.createX`. Its `options` must be checked. */
export function createAlone(store: Store, option: SharedOption, options: never): GuardLayer {
  const layer = create(store, option, options);
  return layer instanceof SharedGate ? standingAlone(layer) : layer;
}

/** In a stack the `name` may be the stack's, and a cache must name its key, as a local one must. */
function schemaInStack(option: SharedOption): Schema {
  const { rules, required = [] } = KINDS[option].schema;
  return {
    // The stack has checked the store.
    rules: { ...rules, store() {} },
    required: [...required.filter((key) => key !== "name"), ...option === "cache" ? ["keyFn"] : []],
  };
}

export function sharingFor(store: Store): Sharing {
  return {
    check: (option, options, name) => nested(schemaInStack(option))(options, name)!,
    create: (option, options, context) => create(store, option, options, context),
    admissionOf: sharedAdmissionOf,
  };
}
