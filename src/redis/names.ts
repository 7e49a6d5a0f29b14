import { type Call, named } from "../core/call.ts";
import type { GuardName } from "../core/events.ts";
import { keyOf } from "../core/keys.ts";
import type { KeyOptions } from "../core/types.ts";
import { invalid } from "../internal/check.ts";

/** The version of the stored format. A release that cannot share keys with its predecessors needs a new one. */
const FORMAT = "v1";

/** Braces would move the hash tag, and a client sends every lone surrogate as the same three bytes. */
const UNSAFE = /[%{}\p{Cs}]/gu;

function escape(text: string): string {
  return text.replace(UNSAFE, (unit) => "%" + unit.charCodeAt(0).toString(16).padStart(4, "0"));
}

function unescape(text: string): string {
  return text.replace(/%([\da-f]{4})/g, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
}

/**
 * How all the Redis keys of one guard begin. They share a hash tag, so one script may use any of them. `position` tells
 * apart the quotas of one stack that have the same name.
 */
export function namespaceOf(prefix: string, guard: GuardName, name: string, position: number = 0): string {
  return `${escape(prefix)}:${FORMAT}:{${guard}:${escape(name)}}:${position > 0 ? `${position}:` : ""}`;
}

/** How the channel on which a process is woken begins. It ends with the process's id. */
export function wakeChannelOf(prefix: string): string {
  return `${escape(prefix)}:${FORMAT}:wake:`;
}

/** Throws unless `key` can be shared. `undefined` stands for a guard with no `keyFn`, or for every key. */
export function checkKey(key: unknown, name: string, call?: Call): void {
  if (typeof key !== "string" && typeof key !== "number" && key !== undefined) {
    invalid(key, named(call?.name, name), "a string or a number to be shared on Redis (byArgs makes one)");
  }
}

/** The key of a call. It runs the user's `keyFn`, and throws for a key that cannot be shared. */
export function sharedKeyOf(keyFn: KeyOptions["keyFn"], call: Call): unknown {
  const key = keyOf(keyFn, call);
  checkKey(key, "The result of keyFn", call);
  return key;
}

/** How the Redis keys for one checked `key` end. As in a `Map`, 1 is not "1", and -0 is 0. */
export function suffixOf(key: unknown): string {
  if (typeof key === "string") return ":s:" + escape(key);
  return key === undefined ? "" : ":n:" + key;
}

/** The key that has this suffix. */
export function keyWithSuffix(suffix: string): string | number | undefined {
  if (suffix === "") return undefined;
  const text = suffix.slice(":s:".length);
  return suffix.startsWith(":s:") ? unescape(text) : Number(text);
}

let thisProcess: string | undefined;
let issued = 0;

/** It is drawn when it is first needed, since a Worker may not do that while its modules load. */
export function processId(): string {
  return thisProcess ??= crypto.getRandomValues(new BigUint64Array(1))[0]!.toString(36);
}

/** A name for a lock, a holder of slots or a probe, that no other has in any process. */
export function uniqueId(): string {
  return `${processId()}-${issued++}`;
}
