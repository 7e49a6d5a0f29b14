import type { KeyMap } from "./key_map.ts";

/** Adds up one figure of each item. */
export function sumOf<Item>(items: Iterable<Item>, figureOf: (item: Item) => number): number {
  let sum = 0;
  for (const item of items) sum += figureOf(item);
  return sum;
}

/** Deletes `key`, or every key if it is `undefined`. Returns whether there was any. */
export function deleteOneOrAll(map: KeyMap<unknown>, key: unknown): boolean {
  if (key !== undefined) return map.delete(key);
  const hadAny = map.size > 0;
  map.clear();
  return hadAny;
}

/** The value under `key`, if there is one, or every value if `key` is `undefined`. */
export function oneOrAll<Value>(map: KeyMap<Value>, key: unknown): Value[] {
  if (key === undefined) return [...map.values()];
  return map.has(key) ? [map.get(key)!] : [];
}
