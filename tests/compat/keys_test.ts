import { reuseInFlight } from "@aid/async/compat/async-await-utils/hof";
import { result, reusePromise, withCache } from "@aid/async/compat/kintsugi";
import { createBatchedPromise, createCache } from "@aid/async/compat/promises-fn-utils";
import { assertEquals } from "@std/assert";
import { throwing } from "../support/calls.ts";

class Point {
  constructor(x) {
    this.x = x;
  }
}
class Size {
  constructor(x) {
    this.x = x;
  }
}
class Vector extends Point {}
class Account {
  kind = "account";
  #id;
  constructor(id) {
    this.#id = id;
  }
  id() {
    return this.#id;
  }
}
class Savings extends Account {}
class Id extends Account {
  toJSON() {
    return this.id();
  }
}
class Sealed {
  kind = "sealed";
  #id;
  constructor(id) {
    this.#id = id;
  }
  static idOf(sealed) {
    return sealed.#id;
  }
}
class Registry extends Map {}

/** A prototype that is not plain, and has no `toString`. */
const bare = Object.create(Object.create(null));

const hidden = new WeakMap();
class Opaque {
  constructor(id) {
    hidden.set(this, id);
  }
}
class Accessor extends Opaque {
  kind = "accessor";
  get id() {
    return hidden.get(this);
  }
}

class Stashed extends Point {
  constructor(id) {
    super(0);
    hidden.set(this, id);
  }
}

const secretOf = (instance) => hidden.get(instance);
const withSecret = (instance, id) => (hidden.set(instance, id), instance);
class Indirect extends Point {
  get id() {
    return this.read();
  }
  read() {
    return secretOf(this);
  }
}
class Printable extends Point {
  toString() {
    return `id ${secretOf(this)}`;
  }
}

class Colour {
  constructor(hex) {
    Object.assign(this, { hex });
  }
  get css() {
    return `#${this.hex}`;
  }
}

class Lazy extends Point {
  toJSON() {
    return this.json ??= `x ${this.x}`;
  }
}

/** A list of three whose last item leads back to item number `to`. */
function loop(to) {
  const items = [{}, {}, {}];
  items.forEach((item, index) => item.next = items[index + 1] ?? items[to]);
  return items[0];
}

function cycle(id) {
  const value = { id, self: {} };
  value.self = value;
  return value;
}

/** Lists of arguments that all differ from each other, and that are equal each time they are made. */
const byValue = () => [
  [],
  ...[undefined, null, NaN, Infinity, 0, -0, 1, "1", 1n, true, "true", "", "a-b", "a,b", Symbol.for("a")].map((
    x,
  ) => [x]),
  ["a", "b"],
  [1, 2],
  [12],
  [[1, 2]],
  [[]],
  [[undefined]],
  [Array(1)],
  [Object.assign(Array(1), { page: 1 })],
  [Object.assign([1, 2], { page: 1 })],
  [{}],
  [{ id: 1 }],
  [{ id: 2 }],
  [{ x: 1 }],
  [Object.assign(Object.create(null), { id: 3 })],
  ...[1, 2].flatMap((n) =>
    [
      new Point(n),
      new Id(n),
      new Date(n),
      new Map([["a", n]]),
      new Set([n]),
      new RegExp(`${n}`),
      new URL(`https://example.com/${n}`),
      new URLSearchParams({ page: `${n}` }),
      new Headers({ page: `${n}` }),
      new Uint8Array([n]),
      new Uint8Array([n]).buffer,
      cycle(n),
      loop(n),
      new Size(n),
      new Vector(n),
      new Colour(n),
      withSecret(new Printable(0), n),
      Object.assign(Object.create(bare), { n }),
    ].map((x) => [x])
  ),
];

const byIdentity = () =>
  [1, 2].flatMap((n) => [
    [() => n],
    [{ nested: [() => n] }],
    [Symbol("same")],
    [new Account(n)],
    [new Savings(n)],
    [new Sealed(n)],
    [new Opaque(n)],
    [new Accessor(n)],
    [new Stashed(n)],
    [withSecret(new Indirect(0), n)],
    [new Registry()],
    [Promise.resolve(n)],
  ]);

/** Each wrapper, and whether it remembers a call that has settled. */
const KEYED = {
  "createCache": [createCache({ maxEntries: 1_000 }), true],
  "createCache with no size limit": [createCache({ maxEntries: 0 }), true],
  "kintsugi withCache": [withCache, true],
  "createBatchedPromise": [createBatchedPromise, false],
  "reusePromise": [reusePromise, false],
  "reuseInFlight": [reuseInFlight, false],
};

for (const [name, [wrap, remembers]] of Object.entries(KEYED)) {
  /** For each list of arguments, the number of the run that answered it. `prepare` comes before each call. */
  const runsFor = async (calls, prepare = (_index) => {}) => {
    let runs = 0;
    const wrapper = wrap(() => Promise.resolve(result.ok(runs++)));
    const answers = [];
    for (const [index, args] of calls.entries()) {
      prepare(index);
      answers.push(remembers ? await wrapper(...args) : wrapper(...args));
    }
    return (await Promise.all(answers)).map(({ value }) => value);
  };

  Deno.test(`${name} shares between equal arguments and never between different ones`, async () => {
    const distinct = [...byValue().keys()];
    assertEquals(await runsFor([...byValue(), ...byValue()]), [...distinct, ...distinct]);
  });

  Deno.test(`${name} compares functions, symbols and objects that may hide state by identity`, async () => {
    const calls = byIdentity();
    assertEquals(await runsFor([...calls, ...calls]), [...calls.keys(), ...calls.keys()]);
  });

  Deno.test(`${name} notices that an argument has changed since the last call`, async () => {
    for (const arg of [{}, new Point(1), new Account(1)]) {
      assertEquals(await runsFor([[arg], [arg]], (index) => arg.x = index), [0, 1]);
    }
    const registry = new Registry();
    assertEquals(await runsFor([[registry], [registry]], (index) => registry.set("x", index)), [0, 1]);
  });

  Deno.test(`${name} shares between a repeated value and copies of it`, async () => {
    const make = () => ({ tags: [], format: String });
    const one = make();
    assertEquals(await runsFor([[one, { one }], [make(), { one: make() }]]), [0, 0]);
    assertEquals(await runsFor([[{ id: 1 }], [Object.assign(Object.create(null), { id: 1 })]]), [0, 0]);
  });

  Deno.test(`${name} reads a value once, however many paths lead to it`, async () => {
    const lattice = () => Array.from({ length: 100 }).reduce((below) => [below, below], []);
    assertEquals(await runsFor([[lattice()], [lattice()]]), [0, 0]);
  });

  Deno.test(`${name} shares when toJSON keeps its answer in a property`, async () => {
    const lazy = new Lazy(1);
    assertEquals(await runsFor([[lazy], [lazy], [new Lazy(1)]]), [0, 0, 0]);
  });

  Deno.test(`${name} shares between calls that differ only in their signals`, async () => {
    const call = () => [1, { signal: new AbortController().signal }];
    assertEquals(await runsFor([call(), call()]), [0, 0]);
  });

  Deno.test(`${name} runs every call whose arguments cannot be read`, async () => {
    const broken = Object.defineProperty({}, "id", { get: throwing(new Error("revoked")) });
    assertEquals(await runsFor([[broken], [broken]]), [0, 1]);
  });
}
