import type { Call } from "../call.ts";
import type { Guard } from "../layer.ts";
import type { QueueLimits } from "./queue_limits.ts";

/**
 * A guard that makes calls wait until it has room for them. It only says whether it has: the queueing is done by
 * `soleGate`, or by a stack's admission where several guards decide together.
 */
export interface Gate extends Guard {
  /** What `call` needs of this gate. It runs the user's `keyFn` and `costFn`, and throws for a bad key or cost. */
  claim(call: Call): Claim;
  /** A gate that has this sets the priority of a call at every gate. It throws for a bad one. */
  readonly priorityOf?: ((call: Call) => number) | undefined;
}

/** What one attempt needs of one gate. */
export interface Claim {
  readonly resource: Resource;
  readonly cost: number;
}

/**
 * What a gate has to give under one key: slots, or room in a window. Its methods never run the user's code.
 *
 * An attempt that may start is granted its cost. It then starts or, if it is aborted first, has the grant revoked. For a
 * call that has waited, a microtask passes between the grant and the start.
 */
export abstract class Resource {
  readonly key: unknown;
  readonly limits: QueueLimits;
  /** How many attempts or queues have retained it. The gate must keep it while there are any. */
  users = 0;
  /** How many attempts were granted it and have yet to start. */
  starting = 0;
  /** The calls that wait because of it. This belongs to whoever does the gate's queueing. */
  queue: { readonly size: number } | undefined;

  constructor(key: unknown, limits: QueueLimits) {
    this.key = key;
    this.limits = limits;
  }

  get queued(): number {
    return this.queue === undefined ? 0 : this.queue.size;
  }

  retain(): void {
    this.users++;
  }

  release(): void {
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
}
