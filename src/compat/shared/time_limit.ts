import type { Run } from "../../core/layer.ts";
import { invoke } from "../../core/wrapper.ts";
import { timekeeperLayer } from "../../guards/timekeeper.ts";
import { toDelay } from "./numbers.ts";

/** Runs `fn`, and rejects with what `reason` makes once `ms` have passed. */
export function timeLimit(fn: unknown, ms: unknown, reason: () => unknown): Run {
  return timekeeperLayer({ timeout: toDelay(ms), reason }).wrap(invoke(fn));
}
