import { isObject } from "./objects.ts";

/**
 * Throws unless `value` is acceptable. `name` says whose value it is, as in `createRetryer: maxRetries`. It may return
 * a checked copy, to be used in the value's place.
 */
export type Rule = (value: unknown, name: string) => object | void;

/** The options that one function takes. */
export interface Schema {
  readonly rules: Readonly<Record<string, Rule>>;
  readonly required?: readonly string[];
}

/** Shows any value in a message, without running its code. */
function show(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  return isObject(value) ? Object.prototype.toString.call(value) : String(value);
}

/** Throws the error for a value that breaks a rule: a `TypeError`, unless another class is given. */
export function invalid(
  value: unknown,
  name: string,
  rule: string,
  ErrorClass: new (message: string) => Error = TypeError,
): never {
  throw new ErrorClass(`${name} must be ${rule}, received ${show(value)}`);
}

/** Throws a `TypeError` for a value that is no number, and a `RangeError` for a number that fails `test`. */
export function checkNumber(value: unknown, name: string, rule: string, test: (value: number) => boolean): void {
  if (typeof value !== "number") invalid(value, name, rule);
  if (!test(value)) invalid(value, name, rule, RangeError);
}

export function checkFunction(value: unknown, name: string): void {
  if (typeof value !== "function") invalid(value, name, "a function");
}

export function checkBoolean(value: unknown, name: string): void {
  if (typeof value !== "boolean") invalid(value, name, "true or false");
}

export function checkString(value: unknown, name: string): void {
  if (typeof value !== "string") invalid(value, name, "a string");
}

export function checkObject(value: unknown, name: string): asserts value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) invalid(value, name, "an object");
}

export function checkNonNegative(value: unknown, name: string): void {
  checkNumber(value, name, "a number of 0 or more", (n) => n >= 0);
}

export function checkPositive(value: unknown, name: string): void {
  checkNumber(value, name, "a number above 0", (n) => n > 0);
}

function isWholeOrInfinite(n: number): boolean {
  return Number.isInteger(n) || n === Infinity;
}

export function checkCount(value: unknown, name: string): void {
  checkNumber(value, name, "a whole number of 0 or more", (n) => n >= 0 && isWholeOrInfinite(n));
}

export function checkPositiveCount(value: unknown, name: string): void {
  checkNumber(value, name, "a whole number of 1 or more", (n) => n >= 1 && isWholeOrInfinite(n));
}

/** As {@linkcode checkPositiveCount}, where `Infinity` would make no sense. */
export function checkFiniteCount(value: unknown, name: string): void {
  checkNumber(value, name, "a whole number of 1 or more", (n) => n >= 1 && Number.isInteger(n));
}

export function checkPosition(value: unknown, name: string): void {
  checkNumber(value, name, "a whole number from 0 to 255", (n) => Number.isInteger(n) && n >= 0 && n <= 255);
}

/**
 * Checks every option that `schema` knows, and returns a copy of them, which later changes to `options` do not reach.
 * `prefix` goes before each name, as in `createRetryer: ` or `guard: retry.`. Other keys pass, because programs written
 * for async-aid may hand one options object to several guards.
 */
export function checkOptions<Options>(options: Options, prefix: string, { rules, required }: Schema): Options {
  checkObject(options, prefix + "options");
  const copy: Record<string, unknown> = {};
  for (const key in rules) {
    const value = options[key];
    if (value !== undefined || required?.includes(key)) copy[key] = rules[key]!(value, prefix + key) ?? value;
  }
  return copy as Options;
}

/** As {@linkcode checkOptions}, and an unknown key is an error too. */
export function checkExactOptions<Options>(options: Options, prefix: string, schema: Schema): Options {
  const copy = checkOptions(options, prefix, schema);
  const known = Object.keys(schema.rules);
  for (const key of Object.keys(options as object)) {
    if (!known.includes(key)) throw new TypeError(`${prefix}${key} is not an option here; use ${known.join(", ")}`);
  }
  return copy;
}

/** The rule for an option that holds options of its own. */
export function nested(schema: Schema): Rule {
  return (value, name) => {
    checkObject(value, name);
    return checkExactOptions(value, name + ".", schema);
  };
}

/** The rule for an array, each item of which must keep `rule`. It returns a checked copy. */
export function arrayOf(rule: Rule): Rule {
  return (value, name) => {
    if (!Array.isArray(value)) invalid(value, name, "an array");
    return Array.from(value, (item, index) => rule(item, `${name}[${index}]`) ?? item);
  };
}

/** The rule for an option that takes one value that keeps `rule`, or an array of them. */
export function oneOrArrayOf(rule: Rule): Rule {
  return (value, name) => Array.isArray(value) ? arrayOf(rule)(value, name) : rule(value, name);
}
