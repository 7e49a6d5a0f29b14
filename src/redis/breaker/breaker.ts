import { codeOf } from "../../core/errors.ts";
import type { GuardEvent } from "../../core/events.ts";
import { createHistories } from "../../internal/expiring_map.ts";
import { keyed } from "../../core/keys.ts";
import type { Run } from "../../core/layer.ts";
import { onAbort, type Scope } from "../../core/cancel_signal.ts";
import { breakerLayer, judge } from "../../guards/breaker/breaker.ts";
import { RESET } from "./scripts.ts";
import { Link, type Store } from "../script_runner.ts";
import { checkKey, suffixOf } from "../names.ts";
import type { SharedBreakerOptions } from "../options.ts";
import { refuseLocalReset, type SharedLayer } from "../reset.ts";
import { SharedCircuit } from "./shared_circuit.ts";
import { standIn } from "../local_fallback.ts";
import { wholeMs } from "../timing.ts";

export function sharedBreakerLayer(store: Store, options: SharedBreakerOptions): SharedLayer {
  const { failureRate = 0.5, minCalls = 10, window = 30_000, cooldown = 5_000, probes = 1 } = options;
  const link = new Link(store, "breaker", options);
  const retention = window + cooldown;
  const config = { link, failureRate, minCalls, window, cooldown, probes, retention };
  const redisKeysOf = (key: unknown) => [link.namespace + "epoch", `${link.namespace}circuit${suffixOf(key)}`];
  const circuits = createHistories((key) => new SharedCircuit(config, key, redisKeysOf(key)));
  // The two breakers report as one, so an "open" from an outage is followed by the state that Redis gives after it.
  const { onEvent } = options;
  const relay = onEvent &&
    ((event: GuardEvent) => event.type === "breaker" ? circuits.get(event.key).report(event.state) : onEvent(event));
  const makeLocal = (keyFn: (() => unknown) | undefined) => breakerLayer({ ...options, keyFn, onEvent: relay });
  const { layer: local, serve } = standIn(store, !!options.keyFn, makeLocal);

  async function pass(
    circuit: SharedCircuit,
    key: unknown,
    next: Run,
    self: unknown,
    args: unknown[],
    scope: Scope | undefined,
  ): Promise<unknown> {
    let admission;
    try {
      admission = await circuit.enter();
    } catch (error) {
      if (codeOf(error) === "BREAKER_OPEN") throw error;
      if (store.whenDown === "local") circuit.checkLastSeen();
      return serve(error, key, next, self, args, scope);
    }
    const unlisten = scope && admission.stopRenewing && onAbort(scope, () => circuit.vacate(admission));
    // The caller is answered once Redis has the result, so that its next call meets the state that this one made.
    const leave = async (failed: boolean, outcome: unknown) => {
      let verdict;
      try {
        verdict = judge(options, scope, failed, outcome);
      } finally {
        unlisten?.();
        await circuit.leave(admission, verdict);
      }
      if (failed) throw outcome;
      return outcome;
    };
    return next(self, args, scope).then((value) => leave(false, value), (error) => leave(true, error));
  }

  return {
    guard: "breaker",
    peek() {
      const states: unknown[] = [...circuits.all.values()].map((circuit) => circuit.state);
      if (link.down) states.push((local.peek!() as { state: unknown }).state);
      return { state: ["open", "half-open"].find((state) => states.includes(state)) ?? "closed" };
    },
    reset: refuseLocalReset("resetBreaker"),
    async resetShared(key) {
      const held = local.reset!(key);
      const stored = await link.insist(RESET, redisKeysOf(key), [wholeMs(retention), key === undefined ? "1" : "0"]);
      const affected = key === undefined ? [...circuits.all.values()] : [circuits.all.get(key)];
      for (const circuit of affected) circuit?.see("closed", 0);
      return !!Number(stored) || held;
    },
    wrap: (next) =>
      keyed(options.keyFn, (key, self, args, scope) => {
        checkKey(key);
        const circuit = circuits.get(key);
        circuit.users++;
        return pass(circuit, key, next, self, args, scope).finally(() => circuit.users--);
      }),
  };
}
