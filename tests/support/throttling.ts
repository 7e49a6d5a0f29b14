import { spy } from "./calls.ts";

/** The error of a backend that wants fewer calls, and asks to wait `ms` if that is given. */
export function tooMany(ms?) {
  return { status: 429, headers: ms === undefined ? {} : { "retry-after-ms": String(ms) } };
}

/** A spy that rejects with each of `errors` in turn, and from then on resolves to its first argument. */
export function refusing(...errors) {
  return spy((value?) => errors.length > 0 ? Promise.reject(errors.shift()) : Promise.resolve(value));
}
