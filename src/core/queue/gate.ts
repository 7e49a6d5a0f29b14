import type { KeyMap } from "../../internal/key_map.ts";
import { Activity } from "../activity.ts";
import type { Call } from "../call.ts";
import { type Emit, emitter, type EventOptions, type GuardName } from "../events.ts";
import type { Guard, GuardLayer, Run } from "../layer.ts";
import { heedingPacers } from "../throttled.ts";
import { QueueLimits, type QueueOptions } from "./queue_limits.ts";
import type { Claim, ErrorFor, Resource, ResourceOwner } from "./resource.ts";
import { enterAlone } from "./sole_gate.ts";

/**
 * A guard that makes calls wait until it has room for them. Its resources, one for each key, only say whether they
 * have: the queueing is done by `enterAlone`, or by a stack's admission where several guards decide together.
 */
export abstract class Gate<Own extends Resource = Resource> implements GuardLayer, ResourceOwner {
  readonly guard: GuardName;
  readonly emit: Emit;
  readonly queueLimits: QueueLimits;
  readonly activity: Activity = new Activity();
  isPaused = false;
  /** Of the gates that decide together only one heeds a pause, so that it is clear in whose queue calls wait. */
  heedsPause = true;

  constructor(guard: GuardName, options: QueueOptions & EventOptions) {
    this.guard = guard;
    this.emit = emitter(guard, options);
    this.queueLimits = new QueueLimits(guard, options, this.emit);
  }

  /** Every resource that has not been freed, by key. */
  protected abstract get resources(): KeyMap<Own>;

  abstract claim(call: Call): Claim;

  wrap(next: Run, inner?: readonly Guard[]): Run {
    const run = "watch" in this ? heedingPacers(next, inner) : next;
    return (call) => enterAlone(this, call, run);
  }

  setPaused(isPaused: boolean): void {
    if (!this.heedsPause || isPaused === this.isPaused) return;
    this.isPaused = isPaused;
    this.wakeAll();
  }

  /** Offers `errorFor` each call that has yet to start, and returns whether there is any. Call `wakeAll` next. */
  turnAway(errorFor: ErrorFor): boolean {
    let hasAny = false;
    for (const resource of this.resources.values()) {
      if (resource.queue || resource.starting > 0) hasAny = true;
      resource.queue?.turnAway(errorFor);
      resource.recall(errorFor);
    }
    return hasAny;
  }

  /** Starts the waiting calls that have room after a change to the whole gate. */
  wakeAll(): void {
    for (const { queue } of this.resources.values()) queue?.wake();
  }
}
