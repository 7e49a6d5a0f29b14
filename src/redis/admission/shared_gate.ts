import { Gate } from "../../core/queue/gate.ts";
import type { QueueOptions } from "../../core/queue/queue_limits.ts";
import type { Resource } from "../../core/queue/resource.ts";
import { ScriptRunner } from "../connection/script_runner.ts";
import type { Site } from "../site.ts";

/** A limiter or a rate limiter whose room is in Redis. Only a `SharedAdmission` can take calls through it. */
export abstract class SharedGate<Own extends Resource = Resource> extends Gate<Own> {
  readonly isShared = true;
  readonly runner: ScriptRunner;
  /** The most that can be in use under one key, in all processes together. */
  readonly capacity: number;
  /**
   * Whether other gates, or a shared breaker, decide with it. An attempt takes from those while Redis is asked, so no
   * more may ask at once than could ever start. Alone, it leaves every refusal to Redis, which knows the wait.
   */
  hasPeers = false;

  /** `settings` are those of its scripts. */
  constructor(site: Site<QueueOptions>, capacity: number, settings?: readonly string[]) {
    super(site.guard, site.options);
    this.runner = new ScriptRunner(site, settings);
    this.capacity = capacity;
  }

  abstract peek(): object;
}
