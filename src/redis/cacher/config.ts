import type { Codec } from "../../core/sharing.ts";
import type { ScriptRunner } from "../connection/script_runner.ts";
import type { Caller } from "./caller.ts";
import type { FreshReader } from "./fresh_reader.ts";
import type { CacheKeys } from "./keys.ts";
import type { LocalTier } from "./local_tier.ts";
import type { Recorder } from "./record.ts";
import type { Writer } from "./writer.ts";

/** What all the keys of one shared cacher have in common. */
export interface CacherConfig {
  readonly runner: ScriptRunner;
  readonly keys: CacheKeys;
  readonly reader: FreshReader;
  readonly writer: Writer;
  readonly recorder: Recorder;
  readonly tier: LocalTier | undefined;
  readonly codec: Codec;
  readonly staleWhileRevalidate: number;
  readonly staleIfError: number;
  /** Whether loads give tags. */
  readonly isTagged: boolean;
  /** Serves a call that Redis could not, or throws `error`. */
  serveLocally(key: unknown, caller: Caller, error: unknown): unknown;
  /** Hears that nothing waits or runs in `loader`, which is that of `key`, any more. */
  onIdle(key: unknown, loader: object): void;
}
