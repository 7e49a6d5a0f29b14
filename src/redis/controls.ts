// The resets and writes that reach Redis. Each acts on a whole stack, whose local guards it changes too.

import type { Guard, GuardLayer } from "../core/layer.ts";
import type { Cache } from "../guards/cacher/cache.ts";
import type { SetCachedOptions } from "../guards/cacher/options.ts";
import { allCachersOf, checkWrite } from "../stack/controls/cached.ts";
import { resetAll, type ResetScope, resetScope } from "../stack/reset.ts";
import { checkSharedTags } from "./cacher/record.ts";
import { checkKey } from "./names.ts";

/** A guard whose state is in Redis, and can be reset there. */
export interface SharedLayer extends GuardLayer {
  /** Forgets one key, or every key for `undefined`, here and in Redis. Resolves to whether there was any. */
  resetShared(key: unknown): Promise<boolean>;
}

/** A cacher whose values are in Redis. */
export interface SharedCacheLayer extends SharedLayer {
  resetSharedTags(tags: unknown[]): Promise<boolean>;
  /** Checks a write, and gives the function that makes it. That resolves to whether it has stored. */
  prepareSharedWrite(key: unknown, value: unknown, given: SetCachedOptions): () => Promise<boolean>;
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

/**
 * Each cache fills from those inside it, so shared ones are changed from the inside out. Local ones are reset both
 * before and after, since they may be on either side. One change that fails does not keep the others from running.
 */
async function changeStack<Shared extends SharedLayer>(
  scope: ResetScope,
  clearLocal: (target: Guard) => boolean | undefined,
  changeShared: (target: Shared) => Promise<boolean>,
): Promise<boolean> {
  const resetLocal = () => resetAll(scope, (target) => !isShared(target) && clearLocal(target));
  let cleared = resetLocal();
  const failures = [];
  for (const target of scope.targets.filter(isShared).reverse()) {
    try {
      if (await changeShared(target as Shared)) cleared = true;
    } catch (error) {
      failures.push(error);
    }
    resetLocal();
  }
  if (failures.length > 0) throw failures[0];
  return cleared;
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
  return await changeStack(scope, (local) => local.reset?.(key), (shared) => shared.resetShared(key));
}

export async function resetTagsOfStack(wrapper: unknown, ...given: unknown[]): Promise<boolean> {
  const scope = resetScope("shared.resetTags", wrapper, "cacher");
  const tags = checkSharedTags(given, "shared.resetTags");
  return await changeStack<SharedCacheLayer>(scope, (one) => one.resetTags?.(tags), (one) => one.resetSharedTags(tags));
}

export async function writeToStack(
  wrapper: unknown,
  key: unknown,
  value: unknown,
  options: SetCachedOptions = {},
): Promise<boolean> {
  const caller = "shared.setCached";
  const cachers = allCachersOf(caller, wrapper);
  const given = checkWrite(caller, value, options);
  checkKey(key, `${caller}: key`);
  // Every cacher accepts the write before any makes it.
  const localWrites = new Map<Guard, () => boolean>();
  const sharedWrites = new Map<Guard, () => Promise<boolean>>();
  for (const one of cachers) {
    if (isShared(one)) sharedWrites.set(one, (one as SharedCacheLayer).prepareSharedWrite(key, value, given));
    else localWrites.set(one, (one as Cache).prepareWrite(key, value, given));
  }

  // The local cachers get the value only once Redis has it. The result is that of the outermost, which calls read from.
  const scope = { ...resetScope(caller, wrapper, "cacher"), targets: cachers };
  const [outermost] = cachers;
  let isStoredInRedis = false;
  await changeStack(scope, (local) => sharedWrites.size > 0 && local.reset?.(key), async (shared) => {
    const isStored = await sharedWrites.get(shared)!();
    if (shared === outermost) isStoredInRedis = isStored;
    return isStored;
  });
  const isStoredHere = resetAll(scope, (one) => {
    const isStored = localWrites.get(one)?.();
    return one === outermost && isStored;
  });
  return isStoredHere || isStoredInRedis;
}
