// Whether the instances of a class may hold state that their properties do not show. Reflection sees neither a private
// field nor an entry in a `WeakMap`, so this reads the source of the class. In doubt it says yes: that costs a cache
// miss, where the opposite mistake gives one caller another's data.

import { isPlainObject } from "../../internal/objects.ts";

/** A private field, as written or as compiled, an entry in a `WeakMap`, or the mark of a built-in class. */
const PRIVATE_STATE = /\.\s*#[^\d\s]|classPrivate|__private|\.[gs]et\(\s*this\s*[,)]|\[native code\]/;

/** A comment, a string, a template, or a regular expression and the mark before it. */
const TEXT =
  /\/\*[^]*?\*\/|\/\/.*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|`(?:\\[^]|[^`\\])*`|([(,=:!]|return)\s*\/(?![*/])(?:\\.|\[[^\]\n]*\]|[^/[\\\n])+\//g;

/** How a compiler for an old target defines a field, as in `__publicField(this, "id")`, by any name for its helper. */
const FIELD_DEFINITION = /\(\s*this\s*,\s*["']([\w$]+)["']/g;

/** The code in a template. It runs to the end if the match for the template stopped at one that is nested in it. */
const PLACEHOLDER = /\$\{(?:[^{}]|\{[^{}]*\})*(?:\}|[^]*)/g;

/** Another name for the instance, as in `const self = this;`. */
const ALIAS = /\b(?:const|let|var)\s+(\w+)\s*=\s*this\s*[;,\n]/;

/** The uses of `this` that hand the instance to no other code. */
const HARMLESS_USES = [
  /\bstatic\s*\{[^{}]*\}/g, // static { __name(this, "Query"); }, where it is the class
  /\bthis\s*(?:\??\.|\[|[!=]==?|instanceof\b)/g, // this.id, this[key], this === other
  /(?:\b(?:return|new|in|of)|[!=]==?|\.\.\.)\s*this\b/g, // return this, new this(), { ...this }
  /[}\]]\s*=\s*this\b/g, // const { id } = this
  /(?:,|\|\||\$\{)\s*this(?=\s*[;}])/g, // `${this}`, and what compilers make of `return this` and `super()`
];

/** The functions that keep nothing for an instance that they are given. */
const HARMLESS_CALLEES = [
  /^(?:(?:Object|JSON|console)\.\w+|structuredClone)$/,
  // The constructor or a method of its base, whose source is read too.
  /^(?:_super|[A-Z])[\w$.]*\.(?:apply|call)$/,
  // What compilers write for classes, spreads and async methods.
  /\b_+(?:assign|async|awaiter|callSuper|classCallCheck|generator|objectSpread|spreadValues)$/,
];

/** The properties that a class or a function has from birth. */
const FUNCTION_KEYS: readonly PropertyKey[] = ["length", "name", "prototype", "arguments", "caller"];

/** `prototype` and those that it inherits from, but for `Object.prototype`. */
function chainOf(prototype: object): object[] {
  const parent = Object.getPrototypeOf(prototype);
  return parent ? [prototype, ...chainOf(parent)] : [];
}

/** The getters and methods on a prototype, but for its constructor. */
function membersOf(prototype: object): PropertyDescriptor[] {
  const names = Reflect.ownKeys(prototype).filter((name) => name !== "constructor");
  return names.map((name) => Object.getOwnPropertyDescriptor(prototype, name)!)
    .filter(({ get, value }) => typeof (get ?? value) === "function");
}

function sourceOf({ get, value }: PropertyDescriptor): string {
  return Function.prototype.toString.call(get ?? value);
}

/** The source of each function on a prototype. That of a constructor is the whole class, if it was written as one. */
function sourcesOf(prototype: object): string[] {
  const constructor = Object.getOwnPropertyDescriptor(prototype, "constructor");
  const members = membersOf(prototype).map(sourceOf);
  return typeof constructor?.value === "function" ? [sourceOf(constructor), ...members] : members;
}

/** A getter is the usual way to show hidden state, so beside one, any use of `this` but to reach a property counts. */
function hasSuspectGetter(prototype: object): boolean {
  const members = membersOf(prototype);
  return members.some(({ get }) => get) &&
    members.some((member) => /\bthis\b(?!\s*(?:\??\.|\[))/.test(sourceOf(member)));
}

/** Whether a class has no base and nothing but a constructor, so that none of its code could read hidden state. */
function isRecord(prototype: object): boolean {
  return isPlainObject(prototype) && Reflect.ownKeys(prototype).every((key) => key === "constructor") &&
    Reflect.ownKeys(prototype.constructor ?? {}).every((key) => FUNCTION_KEYS.includes(key));
}

/** `source` without its comments and the text of its strings, and with `this` in the place of each alias. */
function codeOf(source: string): string {
  let code = source.replace(TEXT, (text, markBeforePattern = " ") => {
    return text.startsWith("`") ? text.match(PLACEHOLDER)?.join(" ") ?? " " : markBeforePattern;
  });
  for (let alias = ALIAS.exec(code); alias; alias = ALIAS.exec(code)) {
    code = code.replace(alias[0], " ").replace(new RegExp(`\\b${alias[1]}\\b`, "g"), "this");
  }
  return code;
}

/** The name before the innermost parenthesis that is open at the end of `code`, or "". */
function calleeAtEndOf(code: string): string {
  let depth = 0;
  for (let index = code.length - 1; index >= 0; index--) {
    if (")]}".includes(code[index]!)) depth++;
    else if ("([{".includes(code[index]!)) depth--;
    if (depth < 0) return code[index] === "(" ? code.slice(0, index).split(/[^\w$.]/).pop()! : "";
  }
  return "";
}

/** Whether `source` gives the instance to other code, as in `idOf(this)`, which may keep state for it. */
function handsOutThis(source: string): boolean {
  const code = HARMLESS_USES.reduce((rest, use) => rest.replace(use, " "), codeOf(source));
  return [...code.matchAll(/\bthis\b/g)].some(({ index }) => {
    const callee = calleeAtEndOf(code.slice(0, index));
    return !HARMLESS_CALLEES.some((harmless) => harmless.test(callee));
  });
}

function readClassOf(instance: object): boolean {
  const chain = chainOf(Object.getPrototypeOf(instance));
  const sources = chain.flatMap(sourcesOf);
  if (sources.some((source) => PRIVATE_STATE.test(source)) || chain.some(hasSuspectGetter)) return true;
  if (isRecord(chain[0]!)) return false;
  const fields = Reflect.ownKeys(instance);
  return sources
    // Whatever `toString` reads is in its result, which is compared. So is a field.
    .map((source) => source.replace(String(instance.toString), ""))
    .map((source) => source.replace(FIELD_DEFINITION, (call, name) => fields.includes(name) ? "(" : call))
    .some(handsOutThis);
}

const verdicts = /* @__PURE__ */ new WeakMap<object, boolean>();

/** Whether `instance` may differ from another of its class that has the same properties and the same `toString()`. */
export function hidesState(instance: object): boolean {
  // With no properties, all that it knows is kept elsewhere.
  if (Reflect.ownKeys(instance).length === 0) return true;
  const prototype = Object.getPrototypeOf(instance);
  if (!verdicts.has(prototype)) verdicts.set(prototype, readClassOf(instance));
  return verdicts.get(prototype)!;
}
