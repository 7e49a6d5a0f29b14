import { type Call, named } from "../../core/call.ts";
import type { Codec } from "../../core/sharing.ts";
import { checkTags, type SetCachedOptions } from "../../guards/cacher/options.ts";
import { planForWrite, staleWindowOf } from "../../guards/cacher/storage_plan.ts";
import { invalid } from "../../internal/check.ts";
import { withAnswer } from "../../internal/promises.ts";
import { checkKey } from "../names.ts";
import type { SharedCacherOptions } from "../options.ts";
import { checkSpan } from "../timing.ts";
import { bodyOf } from "./entry.ts";

/** A value as it is to be stored. One that is kept for 0 ms only deletes the older one. */
export interface EntryRecord {
  readonly freshFor: number;
  readonly keptFor: number;
  readonly body: string;
  readonly tags: readonly unknown[];
}

const NOT_STORED: EntryRecord = { freshFor: 0, keptFor: 0, body: "", tags: [] };

/** Returns a copy, and throws unless each tag can be shared. */
export function checkSharedTags(value: unknown, name: string): unknown[] {
  const tags = checkTags(value, name);
  for (const tag of tags) {
    // `checkKey` lets `undefined` through, as the key of a guard that has no `keyFn`.
    if (tag === undefined || tag === null) invalid(tag, `${name}: a tag`, "a string or a number");
    checkKey(tag, `${name}: a tag`);
  }
  return tags;
}

/** Asks the user's callbacks how to store a value. Its methods fail for one that cannot be shared. */
export class Recorder {
  readonly #options: SharedCacherOptions;
  readonly #codec: Codec;

  constructor(options: SharedCacherOptions, codec: Codec) {
    this.#options = options;
    this.#codec = codec;
  }

  /** It gives a promise if `shouldCache` does. */
  forLoad(value: unknown, { args, name }: Call): EntryRecord | Promise<EntryRecord> {
    const { shouldCache } = this.#options;
    return withAnswer(shouldCache ? shouldCache(value) : true, (isStored) => {
      if (!isStored) return NOT_STORED;
      return this.#record(value, this.ttlOf(value, args, name), this.tagsOf(value, args, name));
    });
  }

  /** `given` are the checked options of `shared.setCached`. */
  forWrite(value: unknown, given: SetCachedOptions): EntryRecord {
    const { freshFor, tags } = planForWrite(this.#options, value, given);
    checkSpan(freshFor, "setCached: ttl");
    return this.#record(value, freshFor, checkSharedTags(tags, "setCached: tags"));
  }

  ttlOf(value: unknown, args: unknown[], stackName?: string): number {
    const { ttl } = this.#options;
    const freshFor = typeof ttl === "number" ? ttl : ttl(value, ...args);
    checkSpan(freshFor, named(stackName, "The result of ttl"));
    return freshFor;
  }

  tagsOf(value: unknown, args: unknown[], stackName?: string): unknown[] {
    const { tags } = this.#options;
    return tags ? checkSharedTags(tags(value, ...args), named(stackName, "The result of tags")) : [];
  }

  #record(value: unknown, freshFor: number, tags: unknown[]): EntryRecord {
    return { freshFor, keptFor: freshFor + staleWindowOf(this.#options), body: bodyOf(this.#codec, value), tags };
  }
}
