import type { Activity } from "../activity.ts";
import type { Call } from "../call.ts";
import type { QueueFullError } from "../errors.ts";
import type { Run } from "../layer.ts";
import type { QueueLimits } from "./queue_limits.ts";

/** What one attempt needs of one gate. */
export interface Claim {
  readonly resource: Resource;
  readonly cost: number;
  /** Whether it goes before the waiting calls of its priority that are not urgent. */
  readonly isUrgent?: boolean;
}

/** A gate, as its resources and its queueing see it. */
export interface ResourceOwner {
  readonly queueLimits: QueueLimits;
  /** It is busy while any of the resources is in use. */
  readonly activity: Activity;
  readonly isPaused: boolean;
  /** Whether it only watches attempts, and always has room for them. */
  readonly neverHoldsCalls?: boolean;
  /** For a limiter: how many slots it has under each key. */
  readonly concurrency?: number;
  /** For a quota with no queue options of its own: those of its stack's limiter bound the calls that wait for it. */
  readonly takesLimiterBounds?: boolean;
  /** What `call` needs of the gate. It runs the user's `keyFn` and `costFn`, and throws for a bad key or cost. */
  claim(call: Call): Claim;
  /** A gate that has this sets the priority of a call at every gate. It throws for a bad one. */
  readonly priorityOf?: ((call: Call) => number) | undefined;
  /** An attempt is about to start, unless a resource is halted after this. It may run the user's hook. */
  prepare?(resource: Resource, call: Call): void;
  /**
   * For a gate that learns from how attempts end: runs one that has just started, as a `Run` does. The resource stays
   * in use until the result settles, and its waiting calls are then looked at again.
   */
  watch?(resource: Resource, call: Call, next: Run): Promise<unknown>;
}

/**
 * Whether a call that waits at `gate` holds back its hedges. They would only queue behind it, and then reach a backend
 * that has just been in trouble all at once. Behind a plain limit or quota they go on, since they may have other keys.
 */
export function holdsHedges(gate: ResourceOwner): boolean {
  return gate.isPaused || (gate.watch !== undefined && !gate.neverHoldsCalls);
}

/** Gives the error with which to turn a waiting call away, or `undefined` to leave it. It runs no user's code. */
export type ErrorFor = (call: Call, cost: number) => Error | undefined;

/** The calls that wait and need one resource. It belongs to whoever does the gate's queueing. */
export interface ResourceQueue {
  /** How many of them wait because of that resource. */
  readonly size: number;
  /** Starts those that have room now. */
  wake(): void;
  /** Turns calls away, whatever they wait for. The others move up only with the next {@linkcode wake}. */
  turnAway(errorFor: ErrorFor): void;
}

/**
 * What a gate has to give under one key: slots, or room in a window. Its methods never run the user's code.
 *
 * An attempt that may start is granted its cost. It then starts or, if it is aborted or the resource is halted first,
 * has the grant revoked. For a call that has waited, a microtask passes between the grant and the start.
 */
export abstract class Resource<Owner extends ResourceOwner = ResourceOwner> {
  readonly owner: Owner;
  readonly key: unknown;
  /** How many attempts or queues refer to it. The gate must keep it while there are any. */
  users = 0;
  /** How many attempts were granted it and have yet to start. */
  starting = 0;
  queue: ResourceQueue | undefined;
  /** For a limiter's slots: how many attempts of this process hold one. */
  declare readonly running?: number;
  /** It is there from a {@linkcode recall} until the last grant is back, and holds what may turn those calls away. */
  #recall: ErrorFor[] | undefined;

  constructor(owner: Owner, key: unknown) {
    this.owner = owner;
    this.key = key;
  }

  get queueLimits(): QueueLimits {
    return this.owner.queueLimits;
  }

  get queued(): number {
    return this.queue === undefined ? 0 : this.queue.size;
  }

  /** Whether even an attempt that was granted it must go back to waiting. A halted resource has no room. */
  get isHalted(): boolean {
    return this.isSuspended;
  }

  /** Whether a control has halted it. Time then brings no room. */
  protected get isSuspended(): boolean {
    return this.owner.isPaused || this.#recall !== undefined;
  }

  /** Keeps the gate from freeing it, until the matching {@linkcode unref}. */
  ref(): void {
    if (this.users === 0) this.owner.activity.begin();
    this.users++;
  }

  unref(): void {
    this.users--;
    if (this.users > 0) return;
    this.owner.activity.end();
    this.onUnused?.();
  }

  /** Whether `cost` could be granted now. */
  hasRoom(cost: number): boolean {
    return !this.isSuspended && this.fits(cost);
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
    if (this.starting === 0) this.#recall = undefined;
  }

  /** Halts it until every unused grant is back, since a control has made those outdated. */
  recall(errorFor?: ErrorFor): void {
    if (this.starting === 0) return;
    this.#recall ??= [];
    if (errorFor) this.#recall.push(errorFor);
  }

  /** The error of a call that is turned away by a recall. Ask before its grant is revoked. */
  errorForRecalled(call: Call, cost: number): Error | undefined {
    return this.#recall?.map((errorFor) => errorFor(call, cost)).find(Boolean);
  }

  /** The attempt that was granted `cost` starts now. */
  start(cost: number): void {
    this.starting--;
    this.onStart?.(cost);
  }

  /** Reports that `call` finds the queue full, and returns its error. The event's hook is the user's code. */
  refuseAsFull(call: Call, cost: number): QueueFullError {
    // Nobody knows when a pause will end.
    return this.queueLimits.refuseAsFull(call, this.key, this.owner.isPaused ? undefined : this.retryAfter?.(cost));
  }

  protected abstract fits(cost: number): boolean;
  protected abstract onGrant(cost: number): void;
  protected abstract onRevoke(cost: number): void;
  protected onStart?(cost: number): void;
  protected onUnused?(): void;

  /** For a resource that an attempt holds while it runs: that attempt has ended. */
  end?(): void;

  /**
   * For a resource that gains room as time passes: wakes its queue when it may next have room for `cost`, or cancels
   * that if `cost` is `undefined`. It is called after every change while calls wait.
   */
  watchForRoom?(cost: number | undefined): void;

  /** For the same: a call is about to join those that wait, so make sure that they will be woken. */
  checkTimer?(): void;

  /** For the same: the least ms after which a call of this cost, if refused now, is worth making again. */
  retryAfter?(cost: number): number;
}
