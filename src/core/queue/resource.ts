import type { QueueLimits } from "./queue_limits.ts";

/**
 * What a gate has to give under one key: slots, or room in a window. Its methods never run the user's code.
 *
 * An attempt that may start is granted its cost. It then starts or, if it is aborted first, has the grant revoked. For
 * a call that has waited, a microtask passes between the grant and the start.
 */
export abstract class Resource {
  readonly key: unknown;
  readonly queueLimits: QueueLimits;
  /** How many attempts or queues refer to it. The gate must keep it while there are any. */
  users = 0;
  /** How many attempts were granted it and have yet to start. */
  starting = 0;
  /** The calls that wait because of it. This belongs to whoever does the gate's queueing. */
  queue: { readonly size: number } | undefined;

  constructor(key: unknown, queueLimits: QueueLimits) {
    this.key = key;
    this.queueLimits = queueLimits;
  }

  get queued(): number {
    return this.queue === undefined ? 0 : this.queue.size;
  }

  /** Keeps the gate from freeing it, until the matching {@linkcode unref}. */
  ref(): void {
    this.users++;
  }

  unref(): void {
    this.users--;
    if (this.users === 0) this.onUnused?.();
  }

  /** Sets `cost` aside, so that no other attempt takes it. */
  grant(cost: number): void {
    this.starting++;
    this.onGrant(cost);
  }

  /** Takes back a grant that was not used. */
  revoke(cost: number): void {
    this.starting--;
    this.onRevoke(cost);
  }

  /** The attempt that was granted `cost` starts now. */
  start(cost: number): void {
    this.starting--;
    this.onStart?.(cost);
  }

  /** Whether `cost` could be granted now. */
  abstract hasRoom(cost: number): boolean;
  protected abstract onGrant(cost: number): void;
  protected abstract onRevoke(cost: number): void;
  protected onStart?(cost: number): void;
  protected onUnused?(): void;

  /** For a resource that an attempt holds while it runs: that attempt has ended. */
  end?(): void;

  /**
   * For a resource that gains room as time passes: calls `wake` when that next happens, or cancels that if `wake` is
   * `undefined`. It is called after every change while calls wait.
   */
  watchForRoom?(wake: ((resource: Resource) => void) | undefined): void;

  /** For the same: a call is about to join those that wait, so make sure that they will be woken. */
  checkTimer?(): void;
}
