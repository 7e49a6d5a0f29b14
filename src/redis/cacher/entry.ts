import type { Codec } from "../../core/sharing.ts";
import { invalid } from "../../internal/check.ts";

// An entry is `<generation>:<fresh until>:<body>`. The scripts write and read the header, and this file the body.

const LONE_SURROGATE = /\p{Cs}/u;

/** The body for `value`: `u` for `undefined`, `t` and the codec's text, or `q` and that text as a JSON string. */
export function bodyOf(codec: Codec, value: unknown): string {
  if (value === undefined) return "u";
  const text = codec.stringify(value);
  if (typeof text !== "string") invalid(text, "The result of codec.stringify", "a string");
  // UTF-8 cannot carry a lone surrogate.
  return LONE_SURROGATE.test(text) ? "q" + JSON.stringify(text) : "t" + text;
}

/** The header, which tells one entry of a key from the next. */
export function headerOf(entry: string): string {
  return entry.slice(0, entry.indexOf(":", entry.indexOf(":") + 1));
}

/** The time on Redis's clock, in ms, until which `entry` is fresh. It is 0 for something that is no entry. */
export function freshUntilOf(entry: string): number {
  return Number(/^\d+:(\d+):/.exec(entry)?.[1] ?? 0);
}

/** The value in `entry`. It throws if the body is unreadable. */
export function valueIn(codec: Codec, entry: string): unknown {
  const start = headerOf(entry).length + 2;
  const kind = entry[start - 1];
  if (kind === "t") return codec.parse(entry.slice(start));
  if (kind === "q") return codec.parse(JSON.parse(entry.slice(start)));
  if (kind !== "u") throw new SyntaxError("The body is of no known kind");
}
