import type { HeapItem } from "../../internal/heap.ts";
import { follow, host } from "../../internal/host.ts";
import type { ListItem } from "../../internal/list.ts";
import { rejection } from "../../internal/promises.ts";
import type { Cancel } from "../../internal/timers.ts";
import type { Call } from "../call.ts";
import { onTimeoutOrAbort, reasonOf } from "../cancel_signal.ts";
import { CancelSource } from "../cancel_source.ts";
import type { QueueFullError } from "../errors.ts";
import type { Run } from "../layer.ts";
import type { QueueLimits } from "./queue_limits.ts";
import type { ErrorFor, ResourceQueue } from "./resource.ts";
import { turnOf } from "./turn.ts";
import { nextArrival, type Rank, Waiters } from "./waiters.ts";

/** A call that wants to start. */
export interface StartRequest {
  readonly call: Call;
  /** What is to run it. The functions of a policy share a queue, and each has its own. */
  readonly next: Run;
  readonly cost: number;
  readonly priority: number;
  /** Its place in the order, if it has one already. */
  readonly arrival?: number | undefined;
  /** When its `queueTimeout` passes, if it has one and has waited before. */
  readonly timesOutAt?: number;
}

/** The same request, for a call that has aborted with `reason`. */
export function abortedRequest({ call, next, cost, priority }: StartRequest, reason: unknown): StartRequest {
  const source = new CancelSource();
  source.abort(reason);
  return { call: call.withSignal(source), next, cost, priority };
}

/** The one who decides when the calls of a {@linkcode WaitQueue} may go. */
export interface QueueOwner {
  /** Runs a call that was admitted: a microtask later, in its own caller's async context. It may have aborted since. */
  readonly start: (request: StartRequest) => Promise<unknown>;
  /** Hears that the first call may have room now: another has left the queue, or the room has changed. */
  readonly onChange: () => void;
  /** Reports that a call finds the queue full, and returns its error. */
  readonly refuseAsFull: (call: Call, cost: number) => QueueFullError;
  /** Whether a call that comes to wait now holds back its hedges. */
  readonly holdsHedges: () => boolean;
}

interface Waiter extends StartRequest, Rank, ListItem<Waiter>, HeapItem {
  readonly arrival: number;
  timesOutAt?: number;
  readonly resume: (turn: StartRequest | PromiseLike<never>) => void;
  state: "waiting" | "admitted" | "gone";
  stopWatching: Cancel | undefined;
}

/** The calls that wait for one guard under one key. It enforces `maxQueue` and `queueTimeout`, and heeds aborts. */
export class WaitQueue implements ResourceQueue {
  readonly #waiters = new Waiters<Waiter>();
  readonly #queueLimits: QueueLimits;
  readonly #key: unknown;
  readonly #owner: QueueOwner;

  constructor(queueLimits: QueueLimits, key: unknown, owner: QueueOwner) {
    this.#queueLimits = queueLimits;
    this.#key = key;
    this.#owner = owner;
  }

  get size(): number {
    return this.#waiters.size;
  }

  /** The call whose turn is next. */
  get first(): StartRequest | undefined {
    return this.#waiters.first;
  }

  /** Queues a call, unless the queue is full, and returns its result. Either way an event's hook has run by then. */
  wait(request: StartRequest): Promise<unknown> {
    const { call, cost } = request;
    if (this.size >= this.#queueLimits.maxQueue) return Promise.reject(this.#owner.refuseAsFull(call, cost));
    const result = this.#add(request, "add");
    this.#queueLimits.reportQueued(call, this.#key, this.size);
    return result;
  }

  /** Takes back a call that was admitted and could not start, even into a full queue, and returns its result. */
  putBack(request: StartRequest): Promise<unknown> {
    return this.#add(request, "putBack");
  }

  /** Lets the first call start. There must be one. */
  admitFirst(): void {
    const waiter = this.#waiters.first!;
    this.#remove(waiter, waiter);
  }

  wake(): void {
    this.#owner.onChange();
  }

  turnAway(errorFor: ErrorFor): void {
    for (const waiter of [...this.#waiters]) {
      const error = errorFor(waiter.call, waiter.cost);
      if (error) this.#remove(waiter, rejection(error));
    }
  }

  #add(request: StartRequest, how: "add" | "putBack"): Promise<unknown> {
    const { call, next, cost, priority, arrival = nextArrival() } = request;
    let resume!: Waiter["resume"];
    const turn = turnOf(call, new Promise<StartRequest>((resolve) => resume = resolve), this.#owner.holdsHedges);
    const waiter: Waiter = {
      call,
      next,
      cost,
      priority,
      arrival,
      resume,
      state: "waiting",
      stopWatching: undefined,
      heapIndex: 0,
      previousItem: undefined,
      nextItem: undefined,
    };
    const result = host ? this.#startOnHost(waiter, turn) : turn.then(this.#owner.start);
    this.#waiters[how](waiter);
    if (call.signal || this.#queueLimits.queueTimeout < Infinity) this.#watch(waiter, request.timesOutAt);
    return result;
  }

  /** As `turn.then(start)`, and it frees what the call holds if the host cuts its request off. */
  #startOnHost(waiter: Waiter, turn: Promise<StartRequest>): Promise<unknown> {
    return follow(turn, this.#owner.start, (error) => {
      // The owner takes back the grant of a call that has aborted.
      if (waiter.state === "admitted") return this.#owner.start(abortedRequest(waiter, error));
      if (waiter.state === "waiting") {
        this.#remove(waiter, rejection(error));
        this.wake();
      }
      throw error;
    });
  }

  #watch(waiter: Waiter, timesOutAt: number | undefined): void {
    const queueLimits = this.#queueLimits;
    const { queueTimeout, clock } = queueLimits;
    const { call } = waiter;
    if (queueTimeout < Infinity) waiter.timesOutAt = timesOutAt ?? clock.now() + queueTimeout;
    const timeLeft = timesOutAt === undefined ? queueTimeout : timesOutAt - clock.now();
    waiter.stopWatching = onTimeoutOrAbort(timeLeft, call.signal, (cause) => {
      this.#remove(waiter, rejection(cause === "abort" ? reasonOf(call.signal!) : queueLimits.timeoutError(call)));
      this.wake();
      if (cause === "timeout") queueLimits.reportTimeout(call, this.#key);
    });
  }

  #remove(waiter: Waiter, turn: StartRequest | PromiseLike<never>): void {
    waiter.state = turn === waiter ? "admitted" : "gone";
    this.#waiters.remove(waiter);
    waiter.stopWatching?.();
    waiter.resume(turn);
  }
}
