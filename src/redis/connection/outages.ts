import type { StoreError } from "../../core/errors.ts";
import type { Emit } from "../../core/events.ts";
import { callSafely } from "../../internal/call_safely.ts";
import type { Clock } from "../../internal/clock.ts";
import type { Site } from "../site.ts";
import { type FaultKind, isLasting } from "./faults.ts";
import { OutageMonitor } from "./outage_monitor.ts";

/** Tells the user of the outages of one guard. It has one for as long as any of its monitors does. */
export class Outages {
  /** Tells the guard that a monitor's outage is over, before the user hears of it. */
  onRecovery: (() => void) | undefined;
  readonly #site: Site;
  readonly #emit: Emit;
  readonly #clock: Clock;
  readonly #monitors: OutageMonitor[] = [];

  constructor(site: Site, emit: Emit, clock: Clock) {
    this.#site = site;
    this.#emit = emit;
    this.#clock = clock;
  }

  /** Makes a monitor for one kind of command. */
  addMonitor(sendPing: () => Promise<unknown>): OutageMonitor {
    const { timeout } = this.#site.store;
    const monitor = new OutageMonitor({
      clock: this.#clock,
      timeout,
      sendPing,
      onRecovery: () => this.#noteRecovery(),
    });
    this.#monitors.push(monitor);
    return monitor;
  }

  noteFailure(monitor: OutageMonitor, error: StoreError, kind: FaultKind): void {
    const wasDown = this.#isDown;
    monitor.noteFailure(error, kind);
    if (!wasDown) this.#emit?.({ type: "storeDown", error });
    const { cause } = error;
    if (!this.#site.isHeard && isLasting(cause)) this.#warnOf(error);
  }

  get #isDown(): boolean {
    return this.#monitors.some(({ isDown }) => isDown);
  }

  #noteRecovery(): void {
    this.onRecovery?.();
    if (this.#isDown) return;
    for (const hook of [this.#site.options.onRecover, this.#site.store.onRecover]) {
      if (hook) callSafely(hook);
    }
  }

  #warnOf({ message }: Error): void {
    const { store, guard, name, whenDown } = this.#site;
    const effect = whenDown === "local" ? "is working in this process alone" : "is rejecting its calls";
    store.warnOnce(`The shared ${guard} ${JSON.stringify(name)} ${effect}, for a fault that needs mending. ${message}`);
  }
}
