import type { Call } from "../../core/call.ts";
import { onAbort } from "../../core/cancel_signal.ts";
import type { BreakerState } from "../../core/events.ts";
import { keyOf } from "../../core/keys.ts";
import type { Run } from "../../core/layer.ts";
import { Gate } from "../../core/queue/gate.ts";
import type { Claim } from "../../core/queue/resource.ts";
import { TimedResource } from "../../core/queue/timed_resource.ts";
import type { Clock } from "../../internal/clock.ts";
import { KeyMap } from "../../internal/key_map.ts";
import { sumOf } from "../../internal/maps.ts";
import type { Circuit, CircuitPermit } from "./circuit.ts";
import { Circuits } from "./circuits.ts";
import type { BreakerOptions } from "./options.ts";
import { runWithPermit } from "./run_with_permit.ts";

/** The places of one circuit: any number while it is closed, none while it is open, and one for each probe. */
class CircuitPlaces extends TimedResource<WaitingBreaker> {
  readonly circuit: Circuit;
  /** The attempts that were granted a place and have yet to enter the circuit. */
  #reserved = 0;

  constructor(owner: WaitingBreaker, key: unknown, circuit: Circuit) {
    super(owner, key);
    this.circuit = circuit;
    circuit.users++;
  }

  override get isHalted(): boolean {
    return super.isHalted || this.circuit.waitForPlaces(1) > 0;
  }

  /** Takes the place that was granted. */
  enter(call: Call): CircuitPermit {
    const permit = this.circuit.enter(call);
    this.#reserved--;
    this.queue?.wake();
    return permit;
  }

  protected fits(cost: number): boolean {
    return this.circuit.waitForPlaces(this.#reserved + cost) === 0;
  }

  protected nextRoomAt(time: number, cost: number): number {
    return time + this.circuit.waitForPlaces(this.#reserved + cost);
  }

  protected onGrant(): void {
    this.#reserved++;
  }

  protected onRevoke(): void {
    this.#reserved--;
  }

  protected override onUnused(): void {
    this.circuit.users--;
    this.owner.resources.delete(this.key);
  }
}

/** A breaker that makes calls wait while it is open. */
export class WaitingBreaker extends Gate<CircuitPlaces> {
  readonly resources: KeyMap<CircuitPlaces> = new KeyMap();
  readonly clock: Clock;
  readonly #options: BreakerOptions;
  readonly #circuits: Circuits;

  /** `name` is that of the stack or policy. */
  constructor(options: BreakerOptions, name?: string) {
    super("breaker", options);
    this.#options = options;
    this.#circuits = new Circuits(options, name);
    this.clock = this.#circuits.clock;
  }

  claim(call: Call): Claim {
    const key = keyOf(this.#options.keyFn, call);
    // This goes first: it may report that another circuit was freed, and the hook may call back in.
    const circuit = this.#circuits.get(key);
    if (!this.resources.has(key)) this.resources.set(key, new CircuitPlaces(this, key, circuit));
    return { resource: this.resources.get(key)!, cost: 1 };
  }

  prepare({ circuit }: CircuitPlaces, call: Call): void {
    circuit.catchUp(call);
  }

  watch(places: CircuitPlaces, call: Call, next: Run): Promise<unknown> {
    const permit = places.enter(call);
    const isProbe = permit.state.name === "half-open";
    // A probe that is aborted loses its place at once, however long its work takes to stop.
    const stopListening = isProbe && call.signal && onAbort(call.signal, () => places.queue?.wake());
    const result = runWithPermit(this.#options, permit, call, next);
    return stopListening ? result.finally(stopListening) : result;
  }

  peek(): { state: BreakerState; queued: number } {
    return { state: this.#circuits.state, queued: sumOf(this.resources.values(), ({ queued }) => queued) };
  }

  peekKey(key: unknown): { state: BreakerState; queued: number } {
    return { state: this.#circuits.stateOf(key), queued: this.resources.get(this.#options.keyFn && key)?.queued ?? 0 };
  }

  isolate(key: unknown): boolean {
    const isIsolated = this.#circuits.isolate(key);
    this.#wake(key);
    return isIsolated;
  }

  reset(key?: unknown): boolean {
    const hadHistory = this.#circuits.reset(key);
    this.#wake(key);
    return hadHistory;
  }

  #wake(key: unknown): void {
    if (key === undefined) this.wakeAll();
    else this.resources.get(key)?.queue?.wake();
  }
}
