/**
 * The global `NoInfer`, which came with TypeScript 5.4. An older compiler takes it for `any`. The directive is in this
 * comment, and on its last line, because the shipped declarations keep no other kind of comment.
 *
 * @internal
 * @ts-ignore: the name is unknown before TypeScript 5.4. */
type GlobalNoInfer<Type> = globalThis.NoInfer<Type>;

/**
 * Whether the user's compiler is older than TypeScript 5.4. Only `any` has every string as a key.
 *
 * @internal
 */
type IsOldCompiler = string extends keyof GlobalNoInfer<unknown> ? true : false;

/**
 * The `NoInfer` that every signature must use, so that it works from TypeScript 5.0.
 *
 * An older compiler gets a lookup that it cannot resolve, and so cannot infer from, until it knows `Pending`. When
 * `Type` is an object type, such as `Options<Args>`, give one of the function's type parameters as `Pending`. Newer
 * compilers keep their own, because in generic code the lookup is not always assignable to `Type`.
 *
 * @internal
 */
export type NoInfer<Type, Pending = Type> = IsOldCompiler extends true ? [Type][[Pending] extends [unknown] ? 0 : never]
  : GlobalNoInfer<Type>;

/**
 * Before TypeScript 5.4, the `page` of an inline `(id: string, page = 1) => ...` would take the type `never` from
 * `AsyncFn`. A union of unlike signatures gives a parameter no type, so it gets that of its default. This one differs
 * only by a type parameter, so that `AsyncFn` means the same with it.
 *
 * @internal
 */
type UnlikeAsyncFn = IsOldCompiler extends true ? <_Unused>(...args: never) => Promise<unknown> : never;

/** Any function that returns a promise. A guard gives such a function its own type back, generics and overloads too. */
export type AsyncFn = ((...args: never) => Promise<unknown>) | UnlikeAsyncFn;

/**
 * `NoInfer` for a parameter list. After a fixed parameter, a rest of `NoInfer<Args>` refuses a shorter callback.
 *
 * @internal
 */
export type Fixed<Args> = [Args][Args extends unknown ? 0 : never];

/**
 * The type of a property that only some members of a union have, where programs read it both as a value that is sure to
 * be there and as one that may be missing. No other type lets both compile.
 *
 * @internal
 */
// deno-lint-ignore no-explicit-any
export type Unchecked = any;

/**
 * One set of options, or an array of them. The array declares their keys too, so that code which knows only the single
 * form can still read them, as in `options.rateLimit?.limit`.
 *
 * @internal
 */
export type OneOrArray<Options> =
  | Options
  | (readonly Options[] & { [Key in keyof Options]?: undefined extends Options[Key] ? Options[Key] : Unchecked });

/** The option that splits a guard's state by key. */
export interface KeyOptions<Args extends unknown[] = unknown[]> {
  /**
   * Gives the key of a call. State is kept per key, compared as in a `Map`. With no `keyFn` there is one state,
   * whatever the arguments. A call rejects when its `keyFn` throws or returns `null` or `undefined`.
   */
  keyFn?: ((...args: Args) => unknown) | undefined;
}

/** The option of the guards that stop work. */
export interface SignalOptions {
  /**
   * The position, from 0, of the function's options parameter. The guard supplies `{ ...options, signal }` there even
   * when the caller gave no signal, so that the work can be stopped.
   */
  signalAt?: number | undefined;
}

/** Any function. */
// deno-lint-ignore no-explicit-any
export type AnyFn = (...args: any[]) => any;

/** A function that has the parameters of `F`, and returns a promise of its result. */
export type FnWrapper<F extends AnyFn> = (...args: Parameters<F>) => Promise<Awaited<ReturnType<F>>>;

/** Any value but `null` and `undefined`, as a key must be. */
export type NonNullish = NonNullable<unknown>;

/** A `keyFn` for the function `F`. */
export type KeyFn<F extends AnyFn> = (...args: Parameters<F>) => NonNullish;
