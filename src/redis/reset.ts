import type { Guard, GuardLayer } from "../core/layer.ts";
import { resetAll, resetScope } from "../stack/reset.ts";
import { checkKey } from "./names.ts";

/** A guard whose state is in Redis, and can be reset there. */
export interface SharedLayer extends GuardLayer {
  /** Forgets one key, or every key for `undefined`, here and in Redis. Resolves to whether there was any. */
  resetShared(key: unknown): Promise<boolean>;
}

function isShared(guard: Guard): guard is SharedLayer {
  return "resetShared" in guard;
}

/** The `reset` of a shared guard. The root module's resets are synchronous, so they could only pretend. */
export function refuseLocalReset(name: string): () => never {
  return () => {
    throw new TypeError(`${name} cannot reset a guard that is shared on Redis; await shared.${name}(...) instead`);
  };
}

/** Resets every guard of one `kind` in the stack `wrapper`, shared or not. `caller` names the reset in errors. */
export async function resetStack(
  caller: string,
  kind: "cacher" | "breaker",
  wrapper: unknown,
  key: unknown,
): Promise<boolean> {
  const scope = resetScope(caller, wrapper, kind);
  checkKey(key, `${caller}: key`);
  const resetLocal = () => resetAll(scope, (target) => !isShared(target) && target.reset?.(key));

  // Each cache fills from those inside it, so shared ones are reset from the inside out. Local ones are reset both
  // before and after, since they may be on either side. One reset that fails does not keep the others from running.
  let cleared = resetLocal();
  const failures = [];
  for (const target of scope.targets.filter(isShared).reverse()) {
    try {
      if (await target.resetShared(key)) cleared = true;
    } catch (error) {
      failures.push(error);
    }
    resetLocal();
  }
  if (failures.length > 0) throw failures[0];
  return cleared;
}
