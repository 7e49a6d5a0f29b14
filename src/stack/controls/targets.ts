import type { GuardName } from "../../core/events.ts";
import type { Guard } from "../../core/layer.ts";
import { guardsOf } from "../../core/registry.ts";
import { checkFunction } from "../../internal/check.ts";

/** The guards in which calls wait to start. */
export const GATES: { kinds: readonly GuardName[]; needs: string } = {
  kinds: ["limiter", "rateLimiter", "pacer", "breaker"],
  needs: "a limiter, a rate limiter, a pacer or a breaker that waits",
};

/**
 * The guards of `wrapper` that a control acts on, outermost first: those of `kinds` that have `method`. It is asked for
 * by name, since they may come from another copy of the library, and a guard that is shared on Redis has none.
 *
 * @throws {TypeError} If there are none. `control` names the caller, and `needs` what is missing.
 */
export function targetsOf<Target extends Guard>(
  control: string,
  wrapper: unknown,
  { kinds, method, needs }: { kinds: readonly GuardName[]; method: keyof Target; needs: string },
): Target[] {
  checkFunction(wrapper, `${control}: wrapper`);
  const ofKind = guardsOf(wrapper).filter(({ guard }) => kinds.includes(guard));
  const targets = ofKind.filter((guard): guard is Target => method in guard);
  if (targets.length > 0) return targets;
  const shared = ofKind.some(({ isShared }) => isShared) ? ", and cannot act on a guard that is shared on Redis" : "";
  throw new TypeError(`${control} needs a wrapper or a policy that has ${needs}${shared}`);
}
