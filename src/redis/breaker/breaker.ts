import type { Call } from "../../core/call.ts";
import { onAbort } from "../../core/cancel_signal.ts";
import { guardErrorCode } from "../../core/error_brand.ts";
import type { GuardEvent } from "../../core/events.ts";
import { keyed } from "../../core/keys.ts";
import type { Run } from "../../core/layer.ts";
import { onOutcome, unwrap } from "../../core/outcome.ts";
import { heedingPacers } from "../../core/throttled.ts";
import { judge, type Verdict } from "../../core/verdict.ts";
import { worstState } from "../../guards/breaker/circuits.ts";
import { breakerSettings } from "../../guards/breaker/options.ts";
import { RejectingBreaker } from "../../guards/breaker/rejecting_breaker.ts";
import { ExpiringMap } from "../../internal/expiring_map.ts";
import { oneOrAll } from "../../internal/maps.ts";
import { LocalFallback } from "../local_fallback.ts";
import { checkKey, suffixOf } from "../names.ts";
import type { SharedBreakerOptions } from "../options.ts";
import { refuseLocalReset, type SharedLayer } from "../reset.ts";
import { ScriptRunner } from "../script_runner.ts";
import type { Store } from "../store.ts";
import { wholeMs } from "../timing.ts";
import { RESET } from "./scripts.ts";
import { SharedCircuit, type SharedCircuitConfig, type SharedPermit } from "./shared_circuit.ts";

export function sharedBreakerLayer(store: Store, options: SharedBreakerOptions): SharedLayer {
  const settings = breakerSettings(options);
  const runner = new ScriptRunner(store, "breaker", options);
  const config: SharedCircuitConfig = { ...settings, runner, retention: settings.window + settings.cooldown };
  const redisKeysOf = (key: unknown) => [`${runner.namespace}epoch`, `${runner.namespace}circuit${suffixOf(key)}`];
  const circuits = new ExpiringMap(runner.clock, (key) => new SharedCircuit(config, key, redisKeysOf(key)));

  /** The two breakers report as one, so an "open" from an outage is followed by the state that Redis gives after it. */
  function onLocalEvent(event: GuardEvent): unknown {
    return event.type === "breaker" ? circuits.get(event.key).report(event.state) : options.onEvent!(event);
  }

  const fallback = new LocalFallback(
    store,
    options.keyFn !== undefined,
    (keyFn) => new RejectingBreaker({ ...options, keyFn, onEvent: options.onEvent && onLocalEvent }),
  );

  async function runThrough(circuit: SharedCircuit, key: unknown, call: Call, next: Run): Promise<unknown> {
    let permit: SharedPermit;
    try {
      permit = await circuit.enter();
    } catch (error) {
      if (guardErrorCode(error) === "BREAKER_OPEN") throw error;
      if (store.whenDown === "local") circuit.checkLastSeen();
      return fallback.serve(error, key, call, next);
    }
    const stopListening = permit.isProbe && call.signal
      ? onAbort(call.signal, () => circuit.vacate(permit))
      : undefined;
    return onOutcome(next(call), async (outcome) => {
      let verdict: Verdict = "unknown";
      try {
        verdict = await judge(options, call, outcome);
      } finally {
        stopListening?.();
        // The caller is answered once Redis has the result, so that its next call meets the state that this one made.
        await circuit.leave(permit, verdict);
      }
      return unwrap(outcome);
    });
  }

  return {
    guard: "breaker",
    isShared: true,
    peek() {
      const states = Array.from(circuits.all.values(), (circuit) => circuit.state);
      if (runner.outage.isDown) states.push(fallback.local.peek().state);
      return { state: worstState(states) };
    },
    reset: refuseLocalReset("resetBreaker"),
    async resetShared(key) {
      const clearedHere = fallback.local.reset(key);
      const args = [wholeMs(config.retention), key === undefined ? "1" : "0"];
      const clearedInRedis = await runner.runEvenIfDown(RESET, redisKeysOf(key), args);
      for (const circuit of oneOrAll(circuits.all, key)) circuit.noteState("closed", 0);
      return Number(clearedInRedis) > 0 || clearedHere;
    },
    wrap(next, inner) {
      const run = heedingPacers(next, inner);
      return keyed(options.keyFn, (key, call) => {
        checkKey(key);
        const circuit = circuits.get(key);
        circuit.users++;
        return runThrough(circuit, key, call, run).finally(() => circuit.users--);
      });
    },
  };
}
