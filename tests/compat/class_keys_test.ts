/** Which instances the drop-ins compare by value. The classes are text, so that no compiler rewrites them. */

import { createCache } from "@aid/async/compat/promises-fn-utils";
import { assertEquals } from "@std/assert";
import { counter } from "../support/calls.ts";

const HELPERS = `
  const ids = new WeakMap(), owners = [];
  const stash = (instance, id) => ids.set(instance, id), idOf = (instance) => ids.get(instance), validate = () => {};
  const __publicField = (instance, name, value) => instance[name] = value, f = __publicField;
  function setId(id) { ids.set(this, id); }
  const setMeta = (instance, _name, id) => ids.set(instance, id);
  class Base { constructor(id) { this.id = id; } }`;

/** The number of the run that answers each call, for an instance with each of `ids`. */
async function runsFor(source, ids) {
  const Class = new Function(`${HELPERS}; return ${source}`)();
  const load = createCache()(counter());
  const runs = [];
  for (const id of ids) runs.push(await load(new Class(id)));
  return runs;
}

const SHOWING = {
  "a method": `class { constructor(id) { this.id = id; } sql() { return "id = " + this.id; } }`,
  "a base": `class extends Base {}`,
  "a getter": `class extends Base { get next() { return this?.id + this["id"]; } }`,
  "a static member": `class extends Base { static of(id) { return new this.prototype.constructor(id); } }`,
  "a static factory": `class extends Base { static of(id) { return new this(id); } }`,
  "methods that chain": `class extends Base { limit(n) { this.n = n; return this; } }`,
  "minified methods and fields":
    `class extends Base{constructor(e){super(e),f(this,"n",1)}limit(e){return this.n=e,this}}`,
  "a method that prints it": "class extends Base { log() { return `${this}`; } }",
  "a method that compares": `class extends Base { equals(other) { return other === this || this instanceof Base; } }`,
  "a method that copies": `class extends Base { copy() { return Object.assign(new Base(), this, { ...this }); } }`,
  "a method that destructures": `class extends Base { sql() { const { id } = this; return JSON.stringify(this); } }`,
  "a method with an alias": `class extends Base { later() { const self = this; return () => self.id; } }`,
  "comments and strings": `class extends Base {
    /** Checks this (and throws). */
    check() { // this is slow
      throw new Error("this is " + 'not this');
    }
  }`,
  "a template": "class extends Base { describe() { return `this query, ${this.id}`; } }",
  "a static block, as tsx adds": `class extends Base { static { validate(this, "Query"); } }`,
  "a compiled field": `class extends Base { constructor(id) { super(id); __publicField(this, "n", 1); } }`,
  "only a constructor, which hands it out": `class { constructor(id) { this.id = id; validate(this); } }`,
  "a function for a constructor": `(() => {
    function Query(id) { Parent.call(this, id); }
    function Parent(id) { this.id = id; }
    Query.prototype.sql = function () { return this.id; };
    return Query;
  })()`,
};

for (const [name, source] of Object.entries(SHOWING)) {
  Deno.test(`equal instances share a result if their class has ${name}`, async () => {
    assertEquals(await runsFor(source, [7, 7, 8, 7]), [1, 1, 2, 1]);
  });
}

const HIDING = {
  "a private field, with only a constructor": `class { role = "user"; #id; constructor(id) { this.#id = id; } }`,
  "a WeakMap, with only a constructor": `class { role = "user"; constructor(id) { ids.set(this, id); } }`,
  "a private field of its base": `class extends (class { #id; constructor(id) { this.#id = id; } }) { role = "user"; }`,
  "a helper's WeakMap": `class { role = "user"; constructor(id) { stash(this, id); } id() { return idOf(this); } }`,
  "a helper's WeakMap, by an alias": `class extends Base {
    constructor(id) { super(0); const self = this; stash(self, id); }
  }`,
  "a helper's WeakMap, after a URL": "class extends Base { constructor(id) { super(`http://a`); stash(this, id); } }",
  "a helper's WeakMap, after a pattern": String.raw`class extends Base {
    constructor(id) { super(/a:\/\//.source); stash(this, id); }
  }`,
  "a helper's WeakMap, inside a template": "class extends Base { constructor(id) { super(0); `${stash(this, id)}`; } }",
  "a helper's WeakMap, inside a harmless call": `class extends Base {
    constructor(id) { super(0); Object.keys(stash(this, id)); }
  }`,
  "a helper's WeakMap, after a quote in a pattern": `class extends Base {
    constructor(id) { super(/"/.source); stash(this, id); this.name = "user"; }
  }`,
  "a helper's WeakMap, as a default":
    `class extends Base { constructor(id) { super(0); stash(this.parent || this, id); } }`,
  "the WeakMap of a borrowed method": `class extends Base { constructor(id) { super(0); setId.call(this, id); } }`,
  "the metadata of a helper":
    `class extends Base { constructor(id) { super(0); setMeta(this, "user", id); } user() {} }`,
  "a registry that a getter searches": `class extends Base {
    constructor(id) { super(0); }
    get user() { return owners.find(({ owner }) => owner === this); }
  }`,
  "a list": `class extends Base { constructor(id) { super(0); owners.push({ owner: this, id }); } }`,
  "a closure": `class extends Base { constructor(id) { super(0); this.read = () => id; } }`,
};

for (const [name, source] of Object.entries(HIDING)) {
  Deno.test(`two instances get their own results if their id is in ${name}`, async () => {
    assertEquals(await runsFor(source, ["ada", "bob"]), [1, 2]);
  });
}
