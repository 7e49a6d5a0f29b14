import type { Call } from "../../core/call.ts";
import { onAbort } from "../../core/cancel_signal.ts";
import { guardErrorCode } from "../../core/error_brand.ts";
import type { BreakerState, GuardEvent } from "../../core/events.ts";
import type { Guard, Run } from "../../core/layer.ts";
import { onOutcome, unwrap } from "../../core/outcome.ts";
import { heedingPacers } from "../../core/throttled.ts";
import { judge, type Verdict } from "../../core/verdict.ts";
import { worstState } from "../../guards/breaker/circuits.ts";
import { breakerSettings } from "../../guards/breaker/options.ts";
import { RejectingBreaker } from "../../guards/breaker/rejecting_breaker.ts";
import { ExpiringMap } from "../../internal/expiring_map.ts";
import { oneOrAll } from "../../internal/maps.ts";
import { ScriptRunner } from "../connection/script_runner.ts";
import { LocalFallback } from "../local_fallback.ts";
import { sharedKeyOf, suffixOf } from "../names.ts";
import type { SharedBreakerOptions } from "../options.ts";
import { refuseLocalReset, type SharedLayer } from "../controls.ts";
import type { Site } from "../site.ts";
import { wholeMs } from "../timing.ts";
import { RESET } from "./scripts.ts";
import { SharedCircuit, type SharedCircuitConfig, type SharedPermit } from "./shared_circuit.ts";

/** A breaker's leave for one call, which must be used or given up. */
export interface Pass {
  /** Runs the call, and tells the breaker how it ended. */
  use(next: Run): Promise<unknown>;
  giveUp(): void;
}

/** A breaker whose circuits are in Redis. In a stack that also has a gate, a `BreakerGate` drives it. */
export class SharedBreaker implements SharedLayer {
  readonly guard = "breaker";
  readonly isShared = true;
  readonly reset: () => never = refuseLocalReset("resetBreaker");
  readonly runner: ScriptRunner;
  readonly circuits: ExpiringMap<SharedCircuit>;
  readonly #options: SharedBreakerOptions;
  readonly #retention: number;
  readonly #fallback: LocalFallback<RejectingBreaker>;

  constructor(site: Site<SharedBreakerOptions>) {
    const { options, stackName } = site;
    const settings = breakerSettings(options);
    const runner = new ScriptRunner(site);
    this.#options = options;
    this.#retention = settings.window + settings.cooldown;
    this.runner = runner;
    const config: SharedCircuitConfig = { ...settings, runner, retention: this.#retention, stackName };
    this.circuits = new ExpiringMap(runner.clock, (key) => new SharedCircuit(config, key, this.#redisKeysOf(key)));
    const onEvent = options.onEvent && ((event: GuardEvent) => this.#onLocalEvent(event));
    this.#fallback = new LocalFallback(
      runner.whenDown,
      options.keyFn !== undefined,
      (keyFn) => new RejectingBreaker({ ...options, keyFn, onEvent }),
    );
  }

  keyOf(call: Call): unknown {
    return sharedKeyOf(this.#options.keyFn, call);
  }

  /** Asks for leave to run `call`, as `circuit.enter` does, or gets it locally. The circuit must be in use. */
  async admit(circuit: SharedCircuit, key: unknown, call: Call, mayProbe: boolean): Promise<Pass | undefined> {
    try {
      const permit = await circuit.enter(call, mayProbe);
      return permit && { use: (next) => this.#run(circuit, permit, call, next), giveUp: () => circuit.vacate(permit) };
    } catch (error) {
      if (guardErrorCode(error) === "BREAKER_OPEN" || this.runner.whenDown === "reject") throw error;
      circuit.checkLastSeen(call);
      this.#fallback.local.circuits.get(key).check(call);
      return { use: (next) => this.#fallback.serve(error, key, call, next), giveUp() {} };
    }
  }

  wrap(next: Run, inner?: readonly Guard[]): Run {
    const run = heedingPacers(next, inner);
    return async (call) => {
      const key = this.keyOf(call);
      call.throwIfAborted();
      const circuit = this.circuits.get(key);
      circuit.users++;
      try {
        return await (await this.admit(circuit, key, call, true))!.use(run);
      } finally {
        circuit.users--;
      }
    };
  }

  peek(): { state: BreakerState } {
    const states = Array.from(this.circuits.all.values(), (circuit) => circuit.state);
    if (this.runner.monitor.isDown) states.push(this.#fallback.local.peek().state);
    return { state: worstState(states) };
  }

  async resetShared(key: unknown): Promise<boolean> {
    const clearedHere = this.#fallback.local.reset(key);
    const args = [wholeMs(this.#retention), key === undefined ? "1" : "0"];
    const clearedInRedis = await this.runner.runEvenIfDown(RESET, this.#redisKeysOf(key), args);
    for (const circuit of oneOrAll(this.circuits.all, key)) circuit.noteState("closed", 0);
    return Number(clearedInRedis) > 0 || clearedHere;
  }

  #redisKeysOf(key: unknown): string[] {
    const { namespace } = this.runner;
    return [`${namespace}epoch`, `${namespace}circuit${suffixOf(key)}`];
  }

  /** The two breakers report as one, so an "open" from an outage is followed by the state that Redis gives after it. */
  #onLocalEvent(event: GuardEvent): unknown {
    return event.type === "breaker" ? this.circuits.get(event.key).report(event.state) : this.#options.onEvent!(event);
  }

  #run(circuit: SharedCircuit, permit: SharedPermit, call: Call, next: Run): Promise<unknown> {
    const { signal } = call;
    const stopListening = permit.isProbe && signal ? onAbort(signal, () => circuit.vacate(permit)) : undefined;
    return onOutcome(next(call), async (outcome) => {
      let verdict: Verdict = "unknown";
      try {
        verdict = await judge(this.#options, call, outcome);
      } finally {
        stopListening?.();
        // The caller is answered once Redis has the result, so that its next call meets the state that this one made.
        await circuit.leave(permit, verdict, call);
      }
      return unwrap(outcome);
    });
  }
}
