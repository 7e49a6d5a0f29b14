import { assertEquals, assertLess, assertLessOrEqual } from "@std/assert";
import { WeakList } from "../../src/internal/weak_list.ts";
import { replaceGlobal } from "../support/calls.ts";

const MANY = 1_000;

/** Installs a `WeakRef` that loses an item once it `isCollected`, and counts its `.looks`. */
function fakeWeakRefs() {
  class FakeWeakRef {
    #item;
    constructor(item) {
      this.#item = item;
    }
    deref() {
      refs.looks++;
      return this.#item.isCollected ? undefined : this.#item;
    }
  }
  const refs = { looks: 0, ...replaceGlobal("WeakRef", FakeWeakRef) };
  return refs;
}

Deno.test("a WeakList leaves out the items that were collected", () => {
  using _refs = fakeWeakRefs();
  const list = new WeakList();
  const [first, second, third] = [{ id: 1 }, { id: 2 }, { id: 3 }];
  for (const item of [first, second, third]) list.add(item);
  second.isCollected = true;
  assertEquals(list.alive(), [first, third]);
});

Deno.test("a WeakList that nobody lists does not pile up references to collected items", () => {
  using refs = fakeWeakRefs();
  const list = new WeakList();
  for (let count = 0; count < MANY; count++) list.add({ isCollected: true });
  refs.looks = 0;
  assertEquals(list.alive(), []);
  assertLess(refs.looks, MANY / 10);
});

Deno.test("adding to a WeakList takes constant work on average, however many items are alive", () => {
  using refs = fakeWeakRefs();
  const list = new WeakList();
  for (let count = 0; count < MANY; count++) list.add({});
  assertLessOrEqual(refs.looks, 2 * MANY);
  assertEquals(list.alive().length, MANY);
});

Deno.test("a WeakList stays empty on a runtime with no WeakRef", () => {
  using _refs = replaceGlobal("WeakRef", undefined);
  const list = new WeakList();
  list.add({});
  assertEquals(list.alive().length, 0);
});
