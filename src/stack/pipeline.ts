import { named } from "../core/call.ts";
import { type EventOptions, withOuterHook } from "../core/events.ts";
import type { Guard, Layer, Run } from "../core/layer.ts";
import type { SharedOption, StoreOptions } from "../core/sharing.ts";
import { SignalArgs } from "../core/signal_args.ts";
import { checkTelemetry, instrumentationOf, type Observed } from "../core/telemetry.ts";
import { createWrapper, type Wrapper } from "../core/wrapper.ts";
import {
  checkExactOptions,
  checkFunction,
  checkPosition,
  checkString,
  invalid,
  type Schema,
} from "../internal/check.ts";
import { admissionOf, isPartOfAdmission } from "./admission/admission.ts";
import type { GuardOptions } from "./options.ts";
import { SharedGuards } from "./shared_guards.ts";
import type { Row } from "./table.ts";

/** Guards in their order, and the steps that they make. It can wrap any number of functions, which then share it. */
export class Pipeline implements Layer {
  readonly guards: readonly Guard[];
  readonly #layers: readonly Layer[];

  constructor(guards: readonly Guard[], layers: readonly Layer[]) {
    this.guards = guards;
    this.#layers = layers;
  }

  /** A pipeline of this one's guards and, inside them, those of `inner`. */
  around(inner: Pipeline): Pipeline {
    return new Pipeline([...this.guards, ...inner.guards], [...this.#layers, ...inner.#layers]);
  }

  wrap(bottom: Run, inner?: readonly Guard[]): Run {
    return this.#layers.reduceRight((next, layer) => layer.wrap(next, inner), bottom);
  }
}

/** The hook that hears every guard of a stack: its `onEvent` and its `telemetry`, if it has either. */
export function stackHook(options: Pick<GuardOptions, "onEvent" | "telemetry">): EventOptions["onEvent"] {
  return withOuterHook(options, instrumentationOf(options.telemetry)?.onEvent).onEvent;
}

/** Makes the guards of `rows` that the checked `options` turn on. */
export function createPipeline(rows: readonly Row[], options: GuardOptions): Pipeline {
  const instrumentation = instrumentationOf(options.telemetry);
  const hook = stackHook(options);
  const shared = new SharedGuards(options);
  const guards = rows.flatMap(({ option, expand, create }) => {
    const value = options[option] as never;
    if (value === undefined) return [];
    const each: (EventOptions & StoreOptions)[] = expand ? expand(value) : [value];
    return each.map((own) => {
      const hooked = withOuterHook(own, hook);
      return own.store ? shared.create(option as SharedOption, own, hooked) : create(hooked as never, options.name);
    });
  });
  instrumentation?.watch(options.name!, guards);
  const admission = guards.filter(isPartOfAdmission);
  const layers = guards.flatMap((guard) => {
    if (!isPartOfAdmission(guard)) return [guard];
    if (guard !== admission[0]) return [];
    const step = shared.admission?.admissionOf(admission) ?? admissionOf(admission);
    const hasQueue = admission.some((one) => "queueLimits" in one);
    return [instrumentation && hasQueue ? instrumentation.timeQueue(step) : step];
  });
  return new Pipeline(guards, layers);
}

/** `pipeline` as one function uses it: with its calls and attempts measured, if `options` has `telemetry`. */
export function withTelemetry(
  pipeline: Pipeline,
  { name, telemetry }: Pick<GuardOptions, "name" | "telemetry">,
  errorTypeOfValue?: Observed["errorTypeOfValue"],
): Layer {
  const { allowsUnawaited } = pipeline.guards[0] ?? {};
  return instrumentationOf(telemetry)?.observe(pipeline, { name: name!, allowsUnawaited, errorTypeOfValue }) ??
    pipeline;
}

/** The rules for the options that turn on the guards of `rows`. */
export function rulesOf(rows: readonly Row[]): Schema["rules"] {
  return Object.fromEntries(rows.map(({ option, check }) => [option, check]));
}

/** The rules for the options that belong to `owner`, whether they turn on a guard or not. */
export function rulesFor(owner: Row["owner"], rows: readonly Row[]): Schema["rules"] {
  const rules = { ...rulesOf(rows.filter((row) => row.owner === owner)), signalAt: checkPosition };
  return owner === "policy" ? { ...rules, onEvent: checkFunction, telemetry: checkTelemetry } : rules;
}

/**
 * Checks the options of a stack against `rules`, and its `name`, and returns a copy. `prefix` goes before each option
 * in an error, and the name, or else `defaultName`, goes before that.
 */
export function checkStackOptions<Options extends Pick<GuardOptions, "name" | "telemetry">>(
  options: Options,
  prefix: string,
  rules: Schema["rules"],
  defaultName?: string,
): Options {
  const name = typeof options?.name === "string" ? options.name : defaultName;
  const checked = checkExactOptions(options, named(name, prefix), { rules: { ...rules, name: checkString } });
  checkNameForTelemetry(checked, prefix);
  return checked;
}

export function checkNameForTelemetry(
  { name, telemetry }: Pick<GuardOptions, "name" | "telemetry">,
  prefix: string,
): void {
  if (telemetry && !name) invalid(name, `${prefix}name`, "given with telemetry, and not empty");
}

/** The `signalAt` that `options` give: their own, or else that of one of their guards. */
export function signalAtIn({ signalAt, hedge, cache, dedupe }: GuardOptions): number | undefined {
  return signalAt ?? hedge?.signalAt ?? cache?.signalAt ?? dedupe?.signalAt;
}

/** Wraps `fn` in `pipeline`. `caller` names the public function in errors. */
export function wrapFunction(caller: string, fn: unknown, pipeline: Pipeline, options: GuardOptions): Wrapper {
  const { name } = options;
  checkFunction(fn, named(name, `${caller}: fn`));
  const signalArgs = new SignalArgs(fn, pipeline.guards, signalAtIn(options), name);
  return createWrapper(fn, pipeline.guards, withTelemetry(pipeline, options), signalArgs, name);
}
