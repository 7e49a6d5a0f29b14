import { checkOptions, type Schema } from "../internal/check.ts";
import type { HandOff } from "./signal_args.ts";
import { type Layer, wrap, type Wrapper } from "./layer.ts";
import type { SignalOptions } from "./types.ts";

/**
 * What every `createX` does: checks the options, makes the layer and wraps `fn` in it. `prefix` names the caller in
 * errors. A guard that stops or shares work gives `handOff`, which the others keep out of their bundles.
 */
export function create<Options>(
  prefix: string,
  fn: unknown,
  options: unknown = {},
  schema: Schema,
  makeLayer: (options: Options) => Layer,
  handOff?: (signalAt?: number) => HandOff,
): Wrapper {
  const checked = checkOptions(options as Options & SignalOptions, prefix, schema);
  return wrap(prefix, fn, [makeLayer(checked)], handOff?.(checked.signalAt));
}
