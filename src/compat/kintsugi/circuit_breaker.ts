import { Circuit, type CircuitPermit } from "../../guards/breaker/circuit.ts";
import { GuardClock } from "../../internal/clock.ts";
import { isThenable } from "../../internal/promises.ts";
import { type AnyFn, asMethod } from "../shared/adapt.ts";
import { positiveOr } from "../shared/numbers.ts";
import { Code } from "./code.ts";
import { failedWith, result } from "./result.ts";
import { printedAs } from "./source.ts";
import type { Result, ResultFail } from "./types.ts";

/**
 * The default test of what counts against the circuit: anything but a success or a failure with the code `NotFound`.
 *
 * @example
 * ```ts
 * import { Code, isFailureResponse, result } from "@aid/async/compat/kintsugi";
 * import { assertFalse } from "@std/assert";
 *
 * assertFalse(isFailureResponse(result.fail({ code: Code.NotFound })));
 * ```
 */
export function isFailureResponse(response: Result): boolean {
  return !response?.isSuccess && !failedWith(response, Code.NotFound);
}

function suspended(): ResultFail {
  return result.fail({ code: Code.CircuitSuspended });
}

/**
 * Stops calling `fn` while too many calls fail. Blocked calls, the call that opens the circuit and a failed probe
 * resolve to a failure with the code `CircuitSuspended`. A rejection counts as a failure and is passed on. It forwards
 * `this`.
 *
 * @example
 * ```ts
 * import { Code, result, withCircuitBreaker } from "@aid/async/compat/kintsugi";
 * import { assertEquals } from "@std/assert";
 *
 * const read = withCircuitBreaker(() => result.fail({ code: Code.BadGateway }), { volumeThreshold: 1 });
 * assertEquals((await read()).error.code, Code.BadGateway);
 * assertEquals((await read()).error.code, Code.CircuitSuspended);
 * ```
 */
export function withCircuitBreaker<F extends AnyFn>(fn: F, options: {
  /** For how many ms a result counts. Default, and for 0: 30,000. */
  windowDurationMs?: number | undefined;
  /** It has no effect, because the window always slides in a hundred steps. */
  totalBuckets?: number | undefined;
  /** The circuit opens when more than this percentage of the calls failed. Default, and for 0: 50. */
  failureThresholdRate?: number | undefined;
  /** It opens only when the window holds more than this many calls. Default, and for 0: 10. */
  volumeThreshold?: number | undefined;
  /** How many ms it stays open before it admits a probe. Default, and for 0: 5,000. */
  returnToServiceAfterMs?: number | undefined;
  /** Whether a result counts as a failure. */
  isFailureResponse?(response: Result): unknown;
} = {}): (
  this: ThisParameterType<F>,
  ...args: Parameters<F>
) => Promise<Awaited<ReturnType<F>> | ResultFail<{ code: Code }>> {
  const rate = options.failureThresholdRate || 50;
  const volume = options.volumeThreshold || 10;
  const isFailure = options.isFailureResponse || isFailureResponse;
  const circuit = new Circuit({
    clock: new GuardClock(),
    window: positiveOr(options.windowDurationMs, 30_000),
    cooldown: positiveOr(options.returnToServiceAfterMs, 5_000),
    probes: 1,
    shouldOpen: (calls, failures) => calls > volume && failures * 100 > rate * calls,
    emit: undefined,
  });

  const wrapper = asMethod(async ({ self, args }) => {
    let permit: CircuitPermit;
    try {
      permit = circuit.enter();
    } catch {
      return suspended();
    }
    let response: unknown;
    let failed: unknown;
    try {
      response = await fn.apply(self, args);
      failed = isFailure(response as Result);
      if (isThenable(failed)) failed = await failed;
    } catch (error) {
      circuit.leave(permit, "failure");
      throw error;
    }
    const hasOpened = circuit.leave(permit, failed ? "failure" : "success");
    return hasOpened ? suspended() : response;
  });
  return printedAs("withCircuitBreaker", fn, wrapper) as never;
}
