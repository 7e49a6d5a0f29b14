import type { BreakerState } from "../../core/events.ts";
import { keyed } from "../../core/keys.ts";
import type { Guard, GuardLayer, Run } from "../../core/layer.ts";
import { heedingPacers } from "../../core/throttled.ts";
import { Circuits } from "./circuits.ts";
import { type BreakerOptions, type BreakerSettings, breakerSettings } from "./options.ts";
import { runWithPermit } from "./run_with_permit.ts";

/** A breaker that rejects calls while it is open. In a stack that also has a gate, admission drives its circuits. */
export class RejectingBreaker implements GuardLayer {
  readonly guard = "breaker";
  readonly options: BreakerOptions;
  readonly settings: BreakerSettings;
  readonly circuits: Circuits;
  /** Hears that a key was isolated, or every key for `undefined`. */
  onIsolated: ((key: unknown) => void) | undefined;

  /** `name` is that of the stack or policy. */
  constructor(options: BreakerOptions, name?: string) {
    this.options = options;
    this.settings = breakerSettings(options);
    this.circuits = new Circuits(options, name);
  }

  wrap(next: Run, inner?: readonly Guard[]): Run {
    const run = heedingPacers(next, inner);
    const { options, circuits } = this;
    return keyed(options.keyFn, (key, call) => runWithPermit(options, circuits.get(key).enter(call), call, run));
  }

  peek(): { state: BreakerState } {
    return { state: this.circuits.state };
  }

  peekKey(key: unknown): { state: BreakerState } {
    return { state: this.circuits.stateOf(key) };
  }

  isolate(key: unknown): boolean {
    const isIsolated = this.circuits.isolate(key);
    if (isIsolated) this.onIsolated?.(key);
    return isIsolated;
  }

  reset(key?: unknown): boolean {
    return this.circuits.reset(key);
  }
}
