import type { Call } from "../../core/call.ts";
import type { Run } from "../../core/layer.ts";
import { Gate } from "../../core/queue/gate.ts";
import { type Claim, Resource } from "../../core/queue/resource.ts";
import { refuseAsOpen } from "../../guards/breaker/circuit.ts";
import { KeyMap } from "../../internal/key_map.ts";
import type { Backlog } from "../../stack/admission/backlog.ts";
import type { Line } from "../../stack/admission/line.ts";
import type { Permit } from "../../stack/admission/permit.ts";
import type { Pass, SharedBreaker } from "./breaker.ts";
import type { SharedCircuit } from "./shared_circuit.ts";

/** The attempts of one stack under one key of a shared breaker. It never makes them wait. */
class Attempts extends Resource<BreakerGate> {
  readonly circuit: SharedCircuit;

  constructor(owner: BreakerGate, key: unknown, circuit: SharedCircuit) {
    super(owner, key);
    this.circuit = circuit;
    circuit.users++;
    circuit.onOpen = (wait) => this.#refuseWaiting(wait);
  }

  protected fits(): boolean {
    return true;
  }

  protected onGrant(): void {}

  protected onRevoke(): void {}

  protected override onUnused(): void {
    this.circuit.users--;
    this.circuit.onOpen = undefined;
    this.owner.resources.delete(this.key);
  }

  #refuseWaiting(wait: number): void {
    const { emit } = this.owner.breaker.runner;
    (this.queue as Backlog<Line> | undefined)?.refuseAll(({ call }) => refuseAsOpen(emit, this.key, wait, call));
  }
}

/**
 * A shared breaker's part in admission. As a gate it knows which calls wait under each key, so that it can turn them
 * away when it opens, and it hears how an attempt ended before the slot is released.
 */
export class BreakerGate extends Gate<Attempts> {
  readonly breaker: SharedBreaker;
  readonly neverHoldsCalls = true;
  readonly resources: KeyMap<Attempts> = new KeyMap();
  /** The passes of the attempts that have yet to start. */
  readonly #passes = new Map<Call, Pass>();

  constructor(breaker: SharedBreaker) {
    super("breaker", {});
    this.breaker = breaker;
  }

  claim(call: Call): Claim {
    const key = this.breaker.keyOf(call);
    if (!this.resources.has(key)) this.resources.set(key, new Attempts(this, key, this.breaker.circuits.get(key)));
    return { resource: this.resources.get(key)!, cost: 1 };
  }

  /** Whether the circuit was open when this process last heard. */
  wasOpen(permit: Permit): boolean {
    return this.#attemptsOf(permit).circuit.state === "open";
  }

  /** Rejects with `BreakerOpenError` or `StoreError` unless Redis says that such a circuit has been reset since. */
  async check(permit: Permit): Promise<void> {
    const { circuit } = this.#attemptsOf(permit);
    try {
      await circuit.look();
    } catch (error) {
      if (this.breaker.runner.whenDown === "reject") throw error;
    }
    circuit.checkLastSeen(permit.call);
  }

  /** Finds out whether the circuit is open, and if so turns the waiting calls away. */
  refresh(permit: Permit): void {
    this.#attemptsOf(permit).circuit.refresh();
  }

  /**
   * Resolves to whether the attempt has its pass, which it lacks only if it would be a probe and may not be. It rejects
   * as {@linkcode check} does. Call {@linkcode dismiss} afterwards.
   */
  async admit(permit: Permit, mayProbe: boolean): Promise<boolean> {
    const { circuit, key } = this.#attemptsOf(permit);
    const pass = await this.breaker.admit(circuit, key, permit.call, mayProbe);
    if (pass) this.#passes.set(permit.call, pass);
    return pass !== undefined;
  }

  /** Gives up the attempt's pass, unless it has started. */
  dismiss({ call }: Permit): void {
    this.#passes.get(call)?.giveUp();
    this.#passes.delete(call);
  }

  watch(_attempts: Attempts, call: Call, next: Run): Promise<unknown> {
    const pass = this.#passes.get(call)!;
    this.#passes.delete(call);
    return pass.use(next);
  }

  #attemptsOf(permit: Permit): Attempts {
    return permit.resourceAt(this) as Attempts;
  }
}
