// What a stack does about the guards that have a `store`.

import { named } from "../core/call.ts";
import type { EventOptions } from "../core/events.ts";
import type { GuardLayer } from "../core/layer.ts";
import { type SharedOption, type Sharing, sharingOf, type StoreOptions } from "../core/sharing.ts";
import { checkObject, invalid, nested, type Rule, type Schema } from "../internal/check.ts";
import type { GuardOptions } from "./options.ts";

/** The options that mean something only beside a store. */
const SHARING_OPTIONS = ["store", "name", "whenDown", "onRecover", "codec", "local"];

/** The rule for the options of a guard that keep `schema`, unless they have a `store`, which then checks them. */
export function localOrShared(option: SharedOption, schema: Schema): Rule {
  return (value, name) => {
    checkObject(value, name);
    if (value.store !== undefined) return sharingOf(value.store, `${name}.store`).check(option, value, name);
    if (!("store" in value)) return nested(schema)(value, name);
    // So the same options serve with a store in production, and with none in a test.
    const local = Object.entries(value).filter(([key]) => !SHARING_OPTIONS.includes(key));
    return nested(schema)(Object.fromEntries(local), name);
  };
}

/** Makes the shared guards of one stack. */
export class SharedGuards {
  /** That of the first store in the stack's admission, if there is one. */
  admission: Sharing | undefined;
  readonly #stack: GuardOptions;
  readonly #quotaNames: string[] = [];

  constructor(stack: GuardOptions) {
    this.#stack = stack;
  }

  /** `own` are the guard's checked options, and `onEvent` is its hook together with the stack's. */
  create(option: SharedOption, own: StoreOptions & EventOptions, { onEvent }: EventOptions): GuardLayer {
    const { name: stackName } = this.#stack;
    const name = own.name ?? stackName ?? invalid(undefined, `With a store, name or ${option}.name`, "a string");
    const sharing = sharingOf(own.store);
    if (option !== "cache") this.admission ??= sharing;
    const position = this.#quotaNames.filter((other) => other === name).length;
    if (option === "rateLimit") this.#quotaNames.push(name);
    const hasHook = (own.onEvent ?? this.#stack.onEvent) !== undefined;
    return sharing.create(option, { ...own, name, onEvent } as never, { stackName, position, hasHook });
  }
}

/**
 * Gives a check for the functions of one policy. It throws for the second whose shared cache would take the policy's
 * name, since each would then be served the other's values.
 */
export function oneCachePerPolicyName(policyName: string | undefined): (more: GuardOptions) => void {
  let isTaken = false;
  return ({ name, cache }) => {
    if (!cache?.store || (cache.name ?? name) !== undefined || policyName === undefined) return;
    const message = "createPolicy: another function's shared cache has the policy's name; give more.name or cache.name";
    if (isTaken) throw new TypeError(named(policyName, message));
    isTaken = true;
  };
}
