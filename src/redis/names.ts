import type { GuardName } from "../core/events.ts";
import { invalid } from "../internal/check.ts";

/** The version of the stored format. A release that cannot share keys with its predecessors needs a new one. */
const FORMAT = "v1";

/** Braces would move the hash tag, and a client sends every lone surrogate as the same three bytes. */
const UNSAFE = /[%{}\p{Cs}]/gu;

function escape(text: string): string {
  return text.replace(UNSAFE, (unit) => "%" + unit.charCodeAt(0).toString(16).padStart(4, "0"));
}

/** How all the Redis keys of one guard begin. They share a hash tag, so one script may use any of them. */
export function namespaceOf(prefix: string, guard: GuardName, name: string): string {
  return `${escape(prefix)}:${FORMAT}:{${guard}:${escape(name)}}:`;
}

/** Throws unless `key` can be shared. `undefined` stands for a guard with no `keyFn`, or for every key. */
export function checkKey(key: unknown, name = "The result of keyFn"): void {
  if (typeof key !== "string" && typeof key !== "number" && key !== undefined) {
    invalid(key, name, "a string or a number to be shared on Redis (byArgs makes one)");
  }
}

/** How the Redis keys for one checked `key` end. As in a `Map`, 1 is not "1", and -0 is 0. */
export function suffixOf(key: unknown): string {
  if (typeof key === "string") return ":s:" + escape(key);
  return key === undefined ? "" : ":n:" + key;
}

let processId: string | undefined;
let issued = 0;

/** A name for a lock, a holder of slots or a probe, that no other has in any process. */
export function uniqueId(): string {
  processId ??= crypto.getRandomValues(new BigUint64Array(1))[0]!.toString(36) + "-";
  return processId + issued++;
}
