import type { Call } from "../call.ts";
import type { Guard } from "../layer.ts";
import type { QueueLimits } from "./queue_limits.ts";
import type { Resource } from "./resource.ts";

/**
 * A guard that makes calls wait until it has room for them. It only says whether it has: the queueing is done by
 * `soleGate`, or by a stack's admission where several guards decide together.
 */
export interface Gate extends Guard {
  readonly queueLimits: QueueLimits;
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
