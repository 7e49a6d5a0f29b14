import type { Run } from "../../core/layer.ts";
import { invoke } from "../../core/wrapper.ts";
import { timekeeperLayer } from "../../guards/timekeeper.ts";
import { releaseStackFrames } from "../../internal/retention.ts";
import { toDelay } from "./numbers.ts";

/** Runs `fn`, and rejects with what `reason` makes once `ms` have passed. */
export function timeLimit(fn: unknown, ms: unknown, reason: () => unknown): Run {
  function makeError(): unknown {
    const error = reason();
    releaseStackFrames(error);
    return error;
  }
  return timekeeperLayer({ timeout: toDelay(ms), reason: makeError }).wrap(invoke(fn));
}
