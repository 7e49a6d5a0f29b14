import { KeyMap } from "../../internal/key_map.ts";

/** The log remembers at least this many of the latest tags, and at most twice as many. */
const TAGS_REMEMBERED = 5_000;

/**
 * The resets of tags, for the loads that were running at the time: a load has no tags until it ends. A load may never
 * end, so the log is bounded. One that began before what the log remembers is taken to have had its tags reset.
 */
export class InvalidationLog {
  /** The present position. It grows with every reset. */
  end = 0;
  // The position just after each tag's last reset. The older half is dropped whole, which needs no order.
  #newer = new KeyMap<number>();
  #older = new KeyMap<number>();
  /** The position of the last reset in the older half. */
  #olderEnd = 0;
  /** Resets up to this position may have been forgotten. */
  #forgottenEnd = 0;

  append(tags: readonly unknown[]): void {
    this.end++;
    for (const tag of tags) {
      this.#newer.set(tag, this.end);
      if (this.#newer.size >= TAGS_REMEMBERED) this.#dropOlder();
    }
  }

  /** Whether any of `tags` may have been reset after `position`. */
  wasResetSince(position: number, tags: readonly unknown[]): boolean {
    if (position === this.end) return false;
    return tags.some((tag) => (this.#newer.get(tag) ?? this.#older.get(tag) ?? this.#forgottenEnd) > position);
  }

  /** Forgets every reset so far. */
  clear(): void {
    if (this.#forgottenEnd === this.end) return;
    this.#newer.clear();
    this.#older.clear();
    this.#olderEnd = this.end;
    this.#forgottenEnd = this.end;
  }

  #dropOlder(): void {
    this.#forgottenEnd = this.#olderEnd;
    this.#older = this.#newer;
    this.#olderEnd = this.end;
    this.#newer = new KeyMap();
  }
}
