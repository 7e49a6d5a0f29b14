import { sumOf } from "../../internal/maps.ts";

/**
 * About how long the JSON of `root` is, not counting numbers, quotes and escapes. It reads each object once, whereas JSON
 * writes one out in every place where it stands, which can take exponential time.
 */
export function roughJsonLength(root: unknown): number {
  const lengths = new Map<object, number>();

  function lengthOf(value: unknown, name: string): number {
    if (typeof value === "string") return value.length;
    if (typeof value !== "object" || value === null) return 0;
    if (ArrayBuffer.isView(value)) return 2 * ((value as Uint8Array).length ?? 0);
    if (!lengths.has(value)) {
      // This ends a cycle, which is left for `JSON.stringify` to refuse.
      lengths.set(value, 0);
      const { toJSON } = value as { toJSON?: unknown };
      lengths.set(value, lengthOfContents(typeof toJSON === "function" ? toJSON.call(value, name) : value));
    }
    return lengths.get(value)!;
  }

  function lengthOfContents(value: unknown): number {
    if (typeof value !== "object" || value === null) return lengthOf(value, "");
    if (Array.isArray(value)) {
      return value.reduce((sum, item, index) => sum + lengthOf(item, `${index}`), 2 * value.length);
    }
    return sumOf(Object.entries(value), ([name, member]) => name.length + 4 + lengthOf(member, name));
  }

  return lengthOf(root, "");
}
