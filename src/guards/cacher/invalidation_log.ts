/** A point in an {@linkcode InvalidationLog}. It links to the reset that came after it, once there is one. */
export interface LogPosition {
  next?: { readonly tags: readonly unknown[]; readonly position: LogPosition };
}

/**
 * The resets of tags, for the loads that were running at the time: a load has no tags until it ends. Links point
 * forwards only, so a reset is freed once every load that began before it has ended.
 */
export class InvalidationLog {
  #end: LogPosition = {};

  /** The present position. It changes with every reset. */
  get end(): LogPosition {
    return this.#end;
  }

  append(tags: readonly unknown[]): void {
    const position = {};
    this.#end.next = { tags, position };
    this.#end = position;
  }

  /** Whether any of `tags` was reset after `position`. */
  wasResetSince(position: LogPosition, tags: readonly unknown[]): boolean {
    for (let reset = position.next; reset; reset = reset.position.next) {
      if (reset.tags.some((tag) => tags.includes(tag))) return true;
    }
    return false;
  }
}
