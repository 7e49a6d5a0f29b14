import type { Call } from "../../core/call.ts";
import { onAbort, reasonOf } from "../../core/cancel_signal.ts";
import { markRefusal } from "../../core/outcome.ts";
import { type Claim, holdsHedges, type Resource, type ResourceOwner as Gate } from "../../core/queue/resource.ts";
import { turnOf } from "../../core/queue/turn.ts";
import { nextArrival } from "../../core/queue/waiters.ts";
import { follow } from "../../internal/host.ts";
import type { Cancel } from "../../internal/timers.ts";
import type { Dispatcher } from "./backlog.ts";
import { Permit } from "./permit.ts";
import { boundingResource, exceedsLimiter, wouldHaveSlot } from "./taken_bounds.ts";
import { WaitingTree } from "./waiting_tree.ts";

type OnTurn = () => Promise<unknown>;

/**
 * Where gates that have the same key all lack room, a call counts against the last of this order. None of them is
 * surely the cause, so that is the one with the widest bounds, or else the first in the stack.
 */
function strictestFirst(gates: readonly Gate[]): Gate[] {
  const width = (gate: Gate) => gates.filter((other) => gate.queueLimits.covers(other.queueLimits)).length;
  return [...gates].reverse().sort((a, b) => width(a) - width(b));
}

/**
 * Starts each attempt at a moment when all of its gates have room. An attempt is granted all its resources at once or
 * none, so one that waits holds nothing.
 *
 * An attempt goes through `request`, `schedule`, `start` and `release`, and skips `start` if it is turned away. The
 * user's callbacks run only between changes, never in the middle of one, so they may call back in.
 */
export class Scheduler implements Dispatcher {
  readonly #gates: readonly Gate[];
  readonly #priorityOf: Gate["priorityOf"];
  readonly #waiting = new WaitingTree(this);
  readonly #holdsHedges = (): boolean => this.#gates.some(holdsHedges);

  constructor(gates: readonly Gate[]) {
    this.#gates = strictestFirst(gates);
    this.#priorityOf = gates.find((gate) => gate.priorityOf)?.priorityOf;
  }

  /**
   * Finds what `call` needs of each gate. The permit must be released. It throws for a bad key, cost or priority, or if
   * the call has aborted.
   */
  request(call: Call): Permit {
    const claims = new Array<Claim>(this.#gates.length);
    let claimed = 0;
    try {
      for (; claimed < claims.length; claimed++) {
        const claim = this.#gates[claimed]!.claim(call);
        claim.resource.ref();
        claims[claimed] = claim;
      }
      const priority = this.#priorityOf?.(call) ?? 0;
      call.throwIfAborted();
      return new Permit(call, claims, priority, nextArrival(claims.some(isUrgent)));
    } catch (error) {
      for (const { resource } of claims.slice(0, claimed)) resource.unref();
      throw markRefusal(error, call);
    }
  }

  /**
   * Calls `onTurn` once `permit` is granted or turned away, and returns its result. That is at once if there is no need
   * to wait, and otherwise in a microtask of the caller's own async context.
   */
  schedule(permit: Permit, onTurn: OnTurn): Promise<unknown> {
    for (const { resource } of permit.claims) resource.checkTimer?.();
    if (this.#waiting.blocks(permit)) return this.#enqueue(permit, onTurn);
    // An earlier call with the same keys may be about to start, and must not be overtaken.
    const isBehindOthers = permit.claims.every(hasAttemptsStarting);
    this.#grant(permit);
    return isBehindOthers ? Promise.resolve().then(onTurn) : onTurn();
  }

  /** Spends what `permit` was granted. Call it just as the attempt starts. */
  start(permit: Permit): void {
    permit.state = "started";
    for (const { resource, cost } of permit.claims) {
      resource.start(cost);
      this.#waiting.noteChanged(resource);
    }
    this.#dispatch();
  }

  /**
   * As `schedule`, for a permit that was granted and is halted: it gives that up, and waits in its old place. It
   * throws, and changes nothing, if a control has turned the call away.
   */
  putBack(permit: Permit, onTurn: OnTurn): Promise<unknown> {
    for (const { resource, cost } of permit.claims) {
      const error = resource.errorForRecalled(permit.call, cost);
      if (error) throw error;
    }
    permit.state = "waiting";
    permit.isBack = true;
    this.#revoke(permit);
    this.#waiting.add(permit);
    const result = this.#awaitTurn(permit, onTurn);
    this.#dispatch();
    return result;
  }

  /**
   * As `schedule`, for a permit that was granted a resource which has turned out to have no room. It keeps its rank,
   * and the queue may be too full for it.
   */
  requeue(permit: Permit, onTurn: OnTurn): Promise<unknown> {
    this.#revoke(permit);
    return this.#enqueue(permit, onTurn);
  }

  /** Gives back whatever `permit` holds, once its attempt has ended or will not start. */
  release(permit: Permit): void {
    for (const { resource, cost } of permit.claims) {
      if (permit.state === "granted") resource.revoke(cost);
      else if (permit.state === "started") resource.end?.();
      resource.unref();
      this.#waiting.noteChanged(resource);
    }
    this.#dispatch();
  }

  /**
   * Turns `permit` away, if it is waiting, with the error that `refusal` makes. The calls behind it move up only with
   * the next `release`, so that several can be turned away together.
   */
  turnAway(permit: Permit, refusal: () => unknown): void {
    if (permit.state !== "waiting") return;
    permit.state = "idle";
    permit.refusal = refusal;
    this.#dequeue(permit);
  }

  wake(resource: Resource): void {
    this.#waiting.noteChanged(resource);
    this.#dispatch();
  }

  #enqueue(permit: Permit, onTurn: OnTurn): Promise<unknown> {
    permit.state = "waiting";
    this.#waiting.add(permit);
    this.#dispatch();
    if (permit.state === "waiting") this.#checkTakenMaxQueue(permit);
    // The queue was full.
    if (permit.refusal) return onTurn();
    // A resource had room before its timer could say so. The calls that were granted before this one must go first.
    if (permit.state !== "waiting") return Promise.resolve().then(onTurn);

    const hasWaitedBefore = permit.resume !== undefined;
    const result = this.#awaitTurn(permit, onTurn);
    const cause = this.#waiting.causeOf(permit);
    if (!hasWaitedBefore) cause.queueLimits.reportQueued(permit.call, cause.key, cause.queued);
    return result;
  }

  /** Turns a newcomer away if it waits for a quota that has taken the limiter's `maxQueue`, and that is reached. */
  #checkTakenMaxQueue(permit: Permit): void {
    const cause = this.#waiting.causeOf(permit);
    const bounding = boundingResource(permit, cause);
    if (bounding !== cause && exceedsLimiter(cause, bounding)) this.#giveUp(permit, queueFull(permit, bounding));
  }

  #awaitTurn(permit: Permit, onTurn: OnTurn): Promise<unknown> {
    const turn = turnOf(permit.call, new Promise<void>((resolve) => permit.resume = resolve), this.#holdsHedges);
    const result = follow(turn, onTurn, (lost) => {
      // Whether it still waits or was granted, `onTurn` finds it refused and releases it.
      this.turnAway(permit, () => lost);
      permit.refusal = () => lost;
      return onTurn();
    });
    this.#watch(permit);
    return result;
  }

  /** Sees to it that a waiting call leaves when it aborts, or when a gate has made it wait for its `queueTimeout`. */
  #watch(permit: Permit): void {
    const { signal } = permit.call;
    const cancels: Cancel[] = [];
    if (signal) cancels.push(onAbort(signal, () => this.#giveUp(permit, () => reasonOf(signal))));
    for (const { resource } of permit.claims) {
      const { queueTimeout } = boundingResource(permit, resource).queueLimits;
      if (queueTimeout < Infinity) cancels.push(this.#startQueueTimer(permit, resource, queueTimeout));
    }
    if (cancels.length > 0) permit.stopWatching = () => cancels.forEach((cancel) => cancel());
  }

  #startQueueTimer(permit: Permit, resource: Resource, queueTimeout: number): Cancel {
    const clock = this.#waiting.clockOf(permit, resource);
    const timeLeft = permit.timeLeft?.get(resource) ?? queueTimeout;
    const dueAt = clock.now() + timeLeft;
    const cancel = clock.startTimer(() => this.#timeOut(permit, resource), timeLeft);
    return () => {
      cancel();
      (permit.timeLeft ??= new Map()).set(resource, dueAt - clock.now());
    };
  }

  #timeOut(permit: Permit, resource: Resource): void {
    const bounding = boundingResource(permit, resource);
    if (bounding !== resource && wouldHaveSlot(permit, resource, bounding)) return;
    const { queueLimits, key } = bounding;
    // Several calls can share a timer, so the event waits until this one is back in its own async context.
    this.#giveUp(permit, () => {
      queueLimits.reportTimeout(permit.call, key);
      return queueLimits.timeoutError(permit.call);
    });
  }

  #giveUp(permit: Permit, refusal: () => unknown): void {
    this.turnAway(permit, refusal);
    this.#dispatch();
  }

  /** Grants every call that may start, and then turns away those that are left in a queue that is too long. */
  #dispatch(): void {
    while (this.#waiting.hasChanges) {
      const ready = this.#waiting.firstReady();
      if (ready) {
        this.#grant(ready);
        this.#dequeue(ready);
      } else {
        const overflow = this.#waiting.firstOverflow();
        if (overflow) this.turnAway(overflow, queueFull(overflow, this.#waiting.causeOf(overflow)));
      }
    }
  }

  #grant(permit: Permit): void {
    permit.state = "granted";
    for (const { resource, cost } of permit.claims) resource.grant(cost);
    this.#waiting.noteGranted(permit);
  }

  #revoke(permit: Permit): void {
    for (const { resource, cost } of permit.claims) {
      resource.revoke(cost);
      this.#waiting.noteChanged(resource);
    }
  }

  #dequeue(permit: Permit): void {
    permit.stopWatching?.();
    this.#waiting.remove(permit);
    permit.resume?.();
  }
}

function hasAttemptsStarting({ resource }: Claim): boolean {
  return resource.starting > 0;
}

function isUrgent({ isUrgent }: Claim): boolean {
  return isUrgent === true;
}

function queueFull(permit: Permit, resource: Resource): () => unknown {
  return () => resource.refuseAsFull(permit.call, permit.costAt(resource));
}
