import type { Run } from "../../core/layer.ts";
import { invoke } from "../../core/wrapper.ts";
import { deduperLayer } from "../../guards/deduper.ts";
import { argsKey } from "./args_key.ts";

/** Runs `fn`, unless a call with the same key is pending: that call's very promise is then returned. */
export function shareInFlight(fn: unknown, keyOf: (args: unknown[]) => unknown = argsKey): Run {
  return deduperLayer({ keyFn: (...args) => keyOf(args) }).wrap(invoke(fn));
}
