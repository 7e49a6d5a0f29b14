// A quota with no queue options of its own takes the limiter's, so that bounds on `limit` alone keep a stack from
// queueing without end. They apply as if each call took its slot first and then waited for the quota. Otherwise a
// `maxQueue` of 0, say, would refuse a lone call that only has to be paced.

import type { Resource } from "../../core/queue/resource.ts";
import type { Permit } from "./permit.ts";
import { waitersFor } from "./waiting_tree.ts";

/** The resource whose queue options bound the wait of `permit` for `resource`, and which reports their breach. */
export function boundingResource(permit: Permit, resource: Resource): Resource {
  if (!resource.owner.takesLimiterBounds) return resource;
  return permit.claims.find((claim) => claim.resource.owner.concurrency !== undefined)?.resource ?? resource;
}

/** Whether the calls that run or wait for `quota` are more than would fit into `slots` and their queue. */
export function exceedsLimiter(quota: Resource, slots: Resource): boolean {
  // Each count may be too high: the first has the calls of other limiter keys too, the second of other quota keys.
  const calls = Math.min(quota.queued + slots.running!, slots.users);
  return calls > slots.owner.concurrency! + slots.queueLimits.maxQueue;
}

/** Whether `permit` is among the oldest of the calls that wait and need both resources, for which there are slots. */
export function wouldHaveSlot(permit: Permit, quota: Resource, slots: Resource): boolean {
  const [rarer, other] = quota.users < slots.users ? [quota, slots] : [slots, quota];
  let older = 0;
  for (const waiter of waitersFor(rarer)) {
    if (waiter.arrival < permit.arrival && waiter.resourceAt(other.owner) === other) older++;
    if (older >= slots.owner.concurrency!) return false;
  }
  return true;
}
