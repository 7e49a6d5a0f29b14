import { follow } from "../../internal/host.ts";
import type { Call } from "../call.ts";
import { reasonOf } from "../cancel_signal.ts";
import type { GuardLayer, Run } from "../layer.ts";
import { markRefusal } from "../outcome.ts";
import type { Gate } from "./gate.ts";
import type { Resource } from "./resource.ts";
import { type StartRequest, WaitQueue } from "./wait_queue.ts";

/**
 * Makes a layer of a gate that decides alone, so that a call simply waits in the queue of its key. A stack's admission
 * would give the same results, but takes three times as long in the benchmark's limiter, and would be in its bundle.
 */
export function soleGate(gate: Gate): GuardLayer {
  return { ...gate, wrap: (next) => (call) => enter(gate, call, next) };
}

// A call refers to its resource from its claim until it ends, except while it waits. The queue holds one reference for
// all who wait in it, and is the resource's `queue` for as long as any do.

function enter(gate: Gate, call: Call, next: Run): Promise<unknown> {
  let claim;
  let priority;
  try {
    claim = gate.claim(call);
    claim.resource.ref();
    priority = gate.priorityOf?.(call) ?? 0;
    call.throwIfAborted();
  } catch (error) {
    claim?.resource.unref();
    return Promise.reject(markRefusal(error, call));
  }

  const { resource, cost } = claim;
  const request = { call, next, cost, priority };
  resource.checkTimer?.();
  const queue = resource.queue as WaitQueue | undefined;
  let result;
  if (queue && queue.size > 0) {
    result = queue.wait(request);
  } else if (resource.hasRoom(cost)) {
    resource.grant(cost);
    // An earlier call may be about to start, and must not be overtaken.
    return resource.starting > 1 ? startSoon(resource, request) : start(resource, request, endHandlers(resource));
  } else {
    result = (queue ?? openQueue(resource, gate.priorityOf !== undefined)).wait(request);
    admitWaiters(resource);
  }
  resource.unref();
  return result;
}

function openQueue(resource: Resource, hasPriorities: boolean): WaitQueue {
  const handlers = endHandlers(resource);
  const queue = new WaitQueue(resource.queueLimits, hasPriorities, resource.key, {
    start: (request) => start(resource, request, handlers),
    onLeave: () => admitWaiters(resource),
  });
  resource.ref();
  resource.queue = queue;
  return queue;
}

/** Grants the waiting calls that there is room for, and closes the queue once it is empty. */
function admitWaiters(resource: Resource): void {
  const queue = resource.queue as WaitQueue | undefined;
  if (!queue) return;
  for (let first = queue.first; first && resource.hasRoom(first.cost); first = queue.first) {
    resource.ref();
    resource.grant(first.cost);
    queue.admitFirst();
  }
  resource.watchForRoom?.(queue.size > 0 ? admitWaiters : undefined);
  if (queue.size > 0) return;
  resource.queue = undefined;
  resource.unref();
}

function startSoon(resource: Resource, request: StartRequest): Promise<unknown> {
  return Promise.resolve().then(() => start(resource, request, endHandlers(resource)));
}

/** Runs a call that was granted its cost. */
function start(
  resource: Resource,
  { call, next, cost }: StartRequest,
  handlers: EndHandlers | undefined,
): Promise<unknown> {
  if (call.aborted) {
    resource.revoke(cost);
    leave(resource);
    return Promise.reject(reasonOf(call.signal!));
  }
  resource.start(cost);
  if (handlers) return follow(next(call), handlers.onValue, handlers.onError);
  leave(resource);
  return next(call);
}

/** They give a resource back as a call ends. All the calls of a queue share one pair, which shows in the benchmark. */
interface EndHandlers {
  onValue(value: unknown): unknown;
  onError(error: unknown): never;
}

/** There are none for a resource that is not held while a call runs. */
function endHandlers(resource: Resource): EndHandlers | undefined {
  return resource.end && {
    onValue(value) {
      resource.end!();
      leave(resource);
      return value;
    },
    onError(error) {
      resource.end!();
      leave(resource);
      throw error;
    },
  };
}

function leave(resource: Resource): void {
  admitWaiters(resource);
  resource.unref();
}
