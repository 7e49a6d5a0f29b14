import { assertEquals } from "@std/assert";
import { KeyMap, MAX_HASHED_LENGTH } from "../../src/internal/key_map.ts";
import { int, list, pick, record } from "./support/arbitraries.ts";
import { property } from "./support/property.ts";

/** Keys on both sides of the limit, some of which begin with others. */
const [a, b] = ["a", "b"].map((letter) => letter.repeat(MAX_HASHED_LENGTH));
const KEYS = [undefined, 1, "a", a, a + "a", a + "b", b + "a", a + a, a + b, a + a + "a", a + a + b];

const step = record({ method: pick("set", "set", "set", "delete", "delete", "clear"), nth: int(0, KEYS.length - 1) });

/** All that can be read from `map`, with each key as its place in `KEYS`. */
function viewOf(map) {
  return {
    size: map.size,
    found: KEYS.map((key) => [map.has(key), map.get(key)]),
    keys: Array.from(map.keys(), (key) => KEYS.indexOf(key)),
    entries: Array.from(map.entries(), ([key, value]) => [KEYS.indexOf(key), value]),
    values: [...map.values()],
  };
}

property("a KeyMap behaves as a Map", list(step, 20), (steps) => {
  const maps = [new KeyMap(), new Map()];
  for (const [index, { method, nth }] of steps.entries()) {
    const [ours, model] = maps.map((map) => ({ wasDeleted: map[method](KEYS[nth], index) === true, ...viewOf(map) }));
    assertEquals(ours, model);
  }
});
