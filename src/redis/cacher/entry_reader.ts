import type { Emit } from "../../core/events.ts";
import type { Codec } from "../../core/sharing.ts";
import { headerOf, valueIn } from "./entry.ts";

/** Decodes the entries of one key. It reports one that it cannot read, and remembers it so that Redis can drop it. */
export class EntryReader {
  /** The header of the last entry that the codec could not read, or "". */
  unreadableHeader = "";
  readonly #codec: Codec;
  readonly #emit: Emit;
  readonly #key: unknown;

  constructor(codec: Codec, emit: Emit, key: unknown) {
    this.#codec = codec;
    this.#emit = emit;
    this.#key = key;
  }

  /** The value in `entry`, in a box since it may be `undefined`. An unreadable entry gives no box. */
  read(entry: string): { value: unknown } | undefined {
    try {
      return { value: valueIn(this.#codec, entry) };
    } catch (cause) {
      this.unreadableHeader = headerOf(entry);
      this.reportUnreadable(cause);
      return undefined;
    }
  }

  /** The event comes a microtask later, since its hook may call back in. */
  reportUnreadable(cause: unknown): void {
    const emit = this.#emit;
    if (!emit) return;
    const error = new Error("The entry in Redis is unreadable, and counts as a miss", { cause });
    Promise.resolve().then(() => emit({ type: "refreshFailed", key: this.#key, error }));
  }
}
