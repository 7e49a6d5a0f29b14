import { isObject } from "./objects.ts";

/** Primitives cannot be held weakly, so only this many are kept. */
export const MOST_PRIMITIVES = 64;

/** A set that keeps no object alive, and forgets its oldest primitives. */
export class MarkedValues {
  readonly #objects = new WeakSet<object>();
  readonly #primitives = new Set<unknown>();

  has(value: unknown): boolean {
    return isObject(value) ? this.#objects.has(value) : this.#primitives.has(value);
  }

  add(value: unknown): void {
    if (isObject(value)) this.#objects.add(value);
    else this.#primitives.add(value);
    if (this.#primitives.size > MOST_PRIMITIVES) this.#primitives.delete(this.#primitives.values().next().value);
  }
}
