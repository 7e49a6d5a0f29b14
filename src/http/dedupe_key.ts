import { byArgs } from "../core/by_args.ts";
import { isPlainObject } from "../core/cancel_signal.ts";
import { type Call, SETTINGS } from "./fetch_call.ts";
import { isRead } from "./method.ts";

const identities = /* @__PURE__ */ new WeakMap<object, number>();
let lastIdentity = 0;

/** An option is compared by value where it can be. An agent, a client or a function is the same only as itself. */
function keyOfOption(value: unknown): string | number | undefined {
  try {
    return byArgs([value]);
  } catch {
    // A plain object or an array may have been changed between two calls, and nothing would show it.
    if (Object(value) !== value || isPlainObject(value) || Array.isArray(value)) return;
    if (!identities.has(value as object)) identities.set(value as object, ++lastIdentity);
    return identities.get(value as object);
  }
}

/** Equal only for calls that must get the same answer. It is `undefined` for a call that is not to be shared. */
export function dedupeKey({ method, request, init }: Call): string | undefined {
  if (!isRead(method)) return;
  // A browser's `Request` hides forbidden headers such as `Cookie`, which a `fetch` of the user's may still send.
  const { headers = request.headers, method: _method, body: _body, ...rest } = init;
  const options: Record<PropertyKey, unknown> = rest;
  for (const name of SETTINGS) options[name] ??= request[name];
  const pairs: string[] = [];
  for (const name of Reflect.ownKeys(options)) {
    if (options[name] === undefined) continue;
    const pair = [keyOfOption(name), keyOfOption(options[name])];
    if (pair.includes(undefined)) return;
    pairs.push(JSON.stringify(pair));
  }
  const fields: string[][] = [];
  new Headers(headers).forEach((value, name) => fields.push([name, value]));
  return JSON.stringify([method, request.url, fields, pairs.sort()]);
}
