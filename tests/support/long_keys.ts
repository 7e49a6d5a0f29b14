import { MAX_HASHED_LENGTH } from "../../src/internal/key_map.ts";
import { replace } from "./calls.ts";

/** Keys of one length that V8 would not hash, and that differ only at their ends. */
export const longKey = (id) => "prompt ".repeat(5_000) + id;

/** Counts, in `.unhashed`, the strings that are too long to be hashed and are put in any `Map` or `Set`. */
export function watchHashing() {
  const seen = { unhashed: 0 };
  const replaced = [[Map.prototype, "set"], [Set.prototype, "add"]].map(([prototype, method]) => {
    const original = prototype[method];
    return replace(prototype, method, function (key, value) {
      if (typeof key === "string" && key.length > MAX_HASHED_LENGTH) seen.unhashed++;
      return original.call(this, key, value);
    });
  });
  return Object.assign(seen, { [Symbol.dispose]: () => replaced.forEach((one) => one[Symbol.dispose]()) });
}
