import { suffixOf } from "../names.ts";

/** The Redis keys of one cacher. */
export class CacheKeys {
  readonly generation: string;
  /** When each tag was last reset. */
  readonly tagResets: string;
  /** The channel that tells local tiers of resets and writes. */
  readonly changes: string;
  readonly #namespace: string;

  constructor(namespace: string) {
    this.#namespace = namespace;
    this.generation = namespace + "generation";
    this.tagResets = namespace + "tagResets";
    this.changes = namespace + "changes";
  }

  entry(suffix: string): string {
    return `${this.#namespace}entry${suffix}`;
  }

  lock(suffix: string): string {
    return `${this.#namespace}lock${suffix}`;
  }

  /** The first four KEYS of most scripts. */
  of(suffix: string): string[] {
    return [this.generation, this.entry(suffix), this.lock(suffix), `${this.#namespace}line${suffix}`];
  }

  /** The index of the entries that carry a checked `tag`. */
  tagged(tag: unknown): string {
    return `${this.#namespace}tag${suffixOf(tag)}`;
  }

  /** What that index is renamed to while a reset works it off. */
  beingReset(tag: unknown): string {
    return `${this.#namespace}resetting${suffixOf(tag)}`;
  }
}
