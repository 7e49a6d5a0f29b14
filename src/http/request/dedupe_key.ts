import { byArgs } from "../../core/by_args.ts";
import { idOf, isObject, isPlainObject } from "../../internal/objects.ts";
import { SETTINGS } from "./init.ts";

/** An option is compared by value where it can be. An agent, a client or a function is the same only as itself. */
function keyOfOption(value: unknown): string | number | undefined {
  try {
    return byArgs([value]);
  } catch {
    // A plain object or an array may have been changed between two calls, and nothing would show it.
    if (!isObject(value) || isPlainObject(value) || Array.isArray(value)) return undefined;
    return idOf(value);
  }
}

/** Everything that could change the answer to a request, as text, or `undefined` if it is not to be shared. */
export function dedupeKey(method: string, request: Request, init: RequestInit): string | undefined {
  // A browser's `Request` hides forbidden headers such as `Cookie`, which a `fetch` of the user's may still send.
  const { headers = request.headers, method: _method, body: _body, ...rest } = init;
  const options: Record<PropertyKey, unknown> = rest;
  for (const name of SETTINGS) options[name] ??= request[name];
  // In a Worker, a `Request` also carries options for the network, such as the size to scale an image to.
  options.cf ??= (request as { cf?: unknown }).cf;
  // One of node-fetch's carries its agent, which may hold a client's certificate.
  options.agent ??= (request as { agent?: unknown }).agent;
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
