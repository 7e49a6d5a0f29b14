import { type Call, named } from "../../core/call.ts";
import { checkNonNegative, invalid } from "../../internal/check.ts";
import { withAnswer } from "../../internal/promises.ts";
import type { CacherOptions } from "./options.ts";

/** How an outcome is to be stored. */
export interface StoragePlan {
  readonly freshFor: number;
  readonly staleFor: number;
  readonly tags: readonly unknown[];
}

const NOT_STORED: StoragePlan = { freshFor: 0, staleFor: 0, tags: [] };

/**
 * Asks the user's callbacks how to store the `value` that `call` has loaded. It gives a promise if `shouldCache` does,
 * and fails if one of them does or gives a bad answer.
 */
export function planStorage(options: CacherOptions, value: unknown, call: Call): StoragePlan | Promise<StoragePlan> {
  const { shouldCache } = options;
  if (!shouldCache) return planFor(options, value, call);
  return withAnswer(shouldCache(value), (isStored) => isStored ? planFor(options, value, call) : NOT_STORED);
}

function planFor(options: CacherOptions, value: unknown, { args, name }: Call): StoragePlan {
  const { ttl = Infinity, tags: tagsOf, staleWhileRevalidate = 0, staleIfError = 0 } = options;
  const freshFor = typeof ttl === "number" ? ttl : ttl(value, ...args);
  checkNonNegative(freshFor, named(name, "The result of ttl"));
  const tags = tagsOf ? tagsOf(value, ...args) : [];
  if (!Array.isArray(tags)) invalid(tags, named(name, "The result of tags"), "an array");
  return { freshFor, staleFor: Math.max(staleWhileRevalidate, staleIfError), tags: [...tags] };
}
