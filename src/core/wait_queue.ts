import { QueueFullError, TimeoutError } from "./errors.ts";
import type { Emit } from "./events.ts";
import { createHeap, type Heap, type Ranked } from "../internal/heap.ts";
import type { Run } from "./layer.ts";
import { type Linked, List } from "../internal/list.ts";
import { rejection } from "../internal/rejection.ts";
import type { Scope } from "./cancel_signal.ts";
import { watch } from "./sleep.ts";

/** The options of the guards that make calls wait. */
export interface QueueOptions {
  /** The most calls that may wait, per key. One more rejects with `QueueFullError`. Default: `Infinity`. */
  maxQueue?: number | undefined;
  /** The longest that a call may wait, in ms. It then rejects with `TimeoutError`. Default: `Infinity`. */
  queueTimeout?: number | undefined;
}

/** With a `priorityFn`, waiters stand in order of `rank`. */
export interface QueueSettings extends QueueOptions {
  priorityFn?: unknown;
}

/** A call that waits for its turn. Its `rank` is its priority, negated, or its cost. */
export interface Waiter extends Linked<Waiter>, Ranked {
  readonly next: Run;
  readonly self: unknown;
  readonly args: unknown[];
  readonly scope: Scope | undefined;
  readonly resolve: (turn: Waiter | PromiseLike<never>) => void;
  cancel: (() => void) | undefined;
}

/** Takes a call, with the `rank` of its {@linkcode Waiter}, and returns its outcome. */
export type Start = (
  next: Run,
  self: unknown,
  args: unknown[],
  scope: Scope | undefined,
  rank: number,
) => Promise<unknown>;

/** The calls that wait under one key. Its owner decides when to admit the first. */
export interface WaitQueue extends Readonly<Heap<Waiter>> {
  /** Queues a call and returns its outcome. */
  wait: Start;
  /** Takes `waiter` out of the queue, to be started or, given a `rejection`, to be turned away. */
  release(waiter: Waiter, refusal?: PromiseLike<never>): void;
}

/**
 * `start` runs an admitted waiter, a microtask later and in its own caller's async context; its scope may have aborted
 * in between. `onLeave` hears that a waiter gave up.
 */
export function createWaitQueue(
  { maxQueue = Infinity, queueTimeout: timeout = Infinity, priorityFn }: QueueSettings,
  emit: Emit,
  key: unknown,
  start: Start,
  onLeave?: () => void,
): WaitQueue {
  const queue = (priorityFn ? createHeap<Waiter>() : new List<Waiter>()) as WaitQueue;

  const resume = ({ next, self, args, scope, rank }: Waiter) => start(next, self, args, scope, rank);

  queue.release = (waiter, refusal) => {
    queue.remove(waiter);
    waiter.cancel?.();
    waiter.resolve(refusal ?? waiter);
  };

  const watchOver = (waiter: Waiter, scope: Scope | undefined) =>
    waiter.cancel = watch(timeout, scope, (aborted) => {
      const message = `Timed out after ${timeout} ms in the queue (queueTimeout)`;
      queue.release(waiter, rejection(aborted ? scope!.reason : new TimeoutError(message, { queued: true })));
      onLeave?.();
      if (!aborted) emit?.({ type: "timeout", key, timeout });
    });

  queue.wait = (next, self, args, scope, rank) => {
    if (queue.size >= maxQueue) {
      const error = new QueueFullError(`The queue is full (maxQueue is ${maxQueue})`);
      emit?.({ type: "refused", key, error });
      return Promise.reject(error);
    }
    let resolve!: Waiter["resolve"];
    const outcome = new Promise<Waiter>((turn) => resolve = turn).then(resume);
    const waiter = {
      next,
      self,
      args,
      scope,
      resolve,
      cancel: undefined,
      rank,
      order: 0,
      index: 0,
      before: undefined,
      after: undefined,
    };
    queue.add(waiter);
    if (scope || timeout < Infinity) watchOver(waiter, scope);
    emit?.({ type: "queued", key, queued: queue.size });
    return outcome;
  };

  return queue;
}
