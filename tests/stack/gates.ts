// Gates whose room a test sets by hand, for driving admission directly.

import { Call } from "../../src/core/call.ts";
import { Gate } from "../../src/core/queue/gate.ts";
import { Resource } from "../../src/core/queue/resource.ts";
import { spy, track } from "../support/calls.ts";

/** It starts with one free slot. An attempt that ends gives one back. */
class Room extends Resource {
  free = 1;
  /** The cost in each call of `watchForRoom`. */
  readonly watchedFor = [];

  /** Changes the room, and tells the calls that wait. */
  setFree(free) {
    this.free = free;
    this.queue?.wake();
  }

  override watchForRoom(cost) {
    this.watchedFor.push(cost);
  }

  override end() {
    this.free++;
  }

  protected fits(cost) {
    return cost <= this.free;
  }

  protected onGrant(cost) {
    this.free -= cost;
  }

  protected onRevoke(cost) {
    this.free += cost;
  }
}

/** A gate for calls whose argument is a job. `by` and `costBy` name the job's fields that hold its key and cost. */
export class ManualGate extends Gate {
  readonly resources = new Map();
  readonly #options;

  constructor(options?) {
    super(options?.guard ?? "limiter", options ?? {});
    this.#options = options ?? {};
  }

  room(key?) {
    if (!this.resources.has(key)) this.resources.set(key, new Room(this, key));
    return this.resources.get(key);
  }

  claim({ args: [job] }) {
    return { resource: this.room(job[this.#options.by]), cost: job[this.#options.costBy] ?? 1 };
  }

  peek() {
    return {};
  }
}

export function callFor(job = {}, signal?) {
  return new Call(undefined, [job], signal);
}

/** Schedules an attempt that starts at its turn, and runs until `end()`. `result` has its error if it is refused. */
export function attempt(scheduler, job = {}, signal?) {
  const permit = scheduler.request(callFor(job, signal));
  const end = () => scheduler.release(permit);
  const onTurn = () => {
    try {
      permit.throwIfUnusable();
    } catch (error) {
      end();
      return Promise.reject(error);
    }
    scheduler.start(permit);
    return Promise.resolve();
  };
  return { permit, end, result: track(scheduler.schedule(permit, onTurn)) };
}

/** Schedules an attempt that does nothing at its turn, as while it waits for Redis to confirm it. */
export function unconfirmed(scheduler, job = {}, signal?) {
  const permit = scheduler.request(callFor(job, signal));
  const onTurn = spy(() => Promise.resolve());
  scheduler.schedule(permit, onTurn);
  return { permit, onTurn };
}
