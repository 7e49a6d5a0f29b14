import type { Codec } from "./cacher/codec.ts";
import type { Commands } from "./client.ts";

/** What the guards of one `createRedisGuards` have in common: its client, and its options with their defaults. */
export interface Store {
  readonly commands: Commands;
  readonly prefix: string;
  readonly timeout: number;
  readonly lease: number;
  readonly whenDown: "local" | "reject";
  readonly codec: Codec;
}
