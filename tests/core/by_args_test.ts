import { assertEquals, assertNotEquals, assertThrows } from "@std/assert";
import { byArgs } from "@aid/async";
import { first } from "../support/calls.ts";

function nest(depth) {
  return depth ? [nest(depth - 1)] : 0;
}

// Keys may be stored outside the process, so their text is part of the contract.
for (
  const [args, key] of [
    [[], ""],
    [[undefined, null, true, 1.5, NaN, -Infinity, 0, -0, 2n], "undefined,null,true,1.5,NaN,-Infinity,0,-0,2n"],
    [['a,"b"', "\ud800", Symbol.for("s")], '"a,\\"b\\"","\\ud800",@"s"'],
    [[[1, [undefined]], []], "[1,[undefined]],[]"],
    [[{ b: 1, a: { [Symbol.for("s")]: undefined } }, Object.create(null)], '{"a":{@"s":undefined},"b":1},{}'],
    [
      [Array(2), Object.assign([1], { x: 2 }), Object.assign(Array(1), { x: 2 })],
      'Array2{},Array1{"0":1,"x":2},Array1{"x":2}',
    ],
    [[new Date(5), new Date(NaN), /a/gi], 'Date(5),Date(NaN),RegExp"/a/gi"'],
    [
      [new URL("https://example.com/?a"), new URLSearchParams("b=1")],
      'URL"https://example.com/?a",URLSearchParams"b=1"',
    ],
    [[new Map([["b", 1], ["a", 2]]), new Set([2, 1])], 'Map[["a",2],["b",1]],Set[1,2]'],
    [[new Uint8Array([0, 1, 2]).subarray(1), new BigInt64Array(1)], "Uint8Array[1,2],BigInt64Array[0n]"],
  ]
) {
  Deno.test(`byArgs gives ${key || "nothing for no arguments"}`, () => assertEquals(byArgs(...args), key));
}

Deno.test("byArgs tells apart argument lists that JSON or joining would confuse", () => {
  const lists = [
    [],
    [undefined],
    [null],
    ["null"],
    [""],
    ["", ""],
    [","],
    [1],
    ["1"],
    [1n],
    [[1]],
    [1, 2],
    [[1, 2]],
    ["1,2"],
    [NaN],
    [{}],
    [{ a: undefined }],
    [new Map()],
    [new Set()],
    [[]],
    [[undefined]],
    [Array(1)],
    [new Date(0)],
    [new Date(0).toJSON()],
    [{ a: 1, b: 2 }],
    [{ 'a":1,"b': 2 }],
    [JSON.parse('{"__proto__":1}')],
  ];
  assertEquals(new Set(lists.map((args) => byArgs(...args))).size, lists.length);
});

Deno.test("byArgs leaves out the caller's signal and nothing else", () => {
  const { signal } = new AbortController();
  const options = { signal, page: 2 };
  assertEquals([byArgs(1, signal), byArgs(1, { signal })], [byArgs(1), byArgs(1)]);
  assertEquals(byArgs(1, options), byArgs(1, { page: 2 }));
  assertEquals(options.signal, signal);
  assertNotEquals(byArgs(1, { signal: "red" }), byArgs(1, { signal: "green" }));
});

Deno.test("byArgs takes 100 levels, and one object in two places", () => {
  const twice = {};
  assertEquals(byArgs(nest(100)).length, 201);
  assertEquals(byArgs([twice, twice], twice), "[{},{}],{}");
});

const cycle = { list: [] };
cycle.list.push(cycle);

for (
  const [value, problem] of [
    [{ user: [new (class User {})()] }, ".user[0] is of type User"],
    [new (class Index extends Map {})(), " is of type Index"],
    [Object.create(Object.create(Object.create(null))), " is of type Object"],
    [new Set([first]), "[0] is of type Function"],
    [new DataView(new ArrayBuffer(1)), " is of type DataView"],
    [[new AbortController().signal], "[0] is of type AbortSignal"],
    [Symbol("mine"), " is an unregistered symbol"],
    [cycle, ".list[0] is a cycle"],
    [nest(101), "[0]".repeat(100) + " is nested more than 100 deep"],
  ]
) {
  Deno.test(`byArgs names the place that${problem.slice(problem.indexOf(" is"))}`, () => {
    const { message } = assertThrows(() => byArgs(0, value), TypeError);
    assertEquals(message, `byArgs: args[1]${problem}, so it cannot be a key`);
  });
}

Deno.test("a signal that is not the last argument keeps its place in the key", () => {
  const { signal } = new AbortController();
  assertEquals(byArgs(signal, 1), "undefined,1");
  assertEquals(byArgs({ signal }, 1), "{},1");
});

Deno.test("byArgs counts the depth of an object that it has met higher up", () => {
  const deep = nest(60);
  const wrapped = Array.from({ length: 41 }).reduce((inner) => [inner], deep);
  assertThrows(() => byArgs(deep, wrapped), TypeError, "nested more than 100 deep");
});
