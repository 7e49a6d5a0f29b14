import { type EventOptions, type GuardName, withOuterHook } from "../core/events.ts";
import type { OutageOptions, StackContext } from "../core/sharing.ts";
import { namespaceOf } from "./names.ts";
import type { Store } from "./store.ts";

/** One shared guard, before it is made: its options, where its state is kept, and the stack that it is in, if any. */
export interface Site<Options = unknown> {
  readonly store: Store;
  readonly guard: GuardName;
  readonly name: string;
  /** How its Redis keys begin. */
  readonly namespace: string;
  /** Their `onEvent` also calls that of the store. */
  readonly options: Options & EventOptions & OutageOptions;
  readonly whenDown: Store["whenDown"];
  readonly stackName: string | undefined;
  /** Whether the user has a hook that hears of its outages. */
  readonly isHeard: boolean;
}

/** `options` must be checked. `context` is that of a guard in a stack. */
export function siteOf<Options extends EventOptions & OutageOptions & { name: string }>(
  store: Store,
  guard: GuardName,
  options: Options,
  context?: StackContext,
): Site<Options> {
  const { name } = options;
  const hasOwnHook = context ? context.hasHook : options.onEvent !== undefined;
  return {
    store,
    guard,
    name,
    namespace: namespaceOf(store.prefix, guard, name, context?.position),
    options: withOuterHook(options, store.onEvent),
    whenDown: options.whenDown ?? store.whenDown,
    stackName: context?.stackName,
    isHeard: hasOwnHook || store.onEvent !== undefined,
  };
}
