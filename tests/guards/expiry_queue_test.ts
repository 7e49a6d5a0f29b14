import { assertEquals, assertLessOrEqual } from "@std/assert";
import { ExpiryQueue, NOT_IN_HEAP } from "../../src/guards/cacher/expiry_queue.ts";

function itemAt(evictAt, name?) {
  return { evictAt, name, heapIndex: NOT_IN_HEAP, previousItem: undefined, nextItem: undefined };
}

function queueOf(items) {
  const queue = new ExpiryQueue();
  for (const item of items) queue.add(item);
  return queue;
}

/** Empties the queue, and lists its items as they came first. */
function drain(queue) {
  const items = [];
  while (queue.first) {
    assertEquals(queue.firstAt, queue.first.evictAt);
    items.push(queue.first);
    queue.remove(queue.first);
  }
  return items;
}

const TIMES = [20, 80, 50, 30, 70, 10, 90, 60, 40];
const SORTED = [10, 20, 30, 40, 50, 60, 70, 80, 90];

Deno.test("an expiry queue gives its items by time, in whatever order they came", () => {
  const queue = queueOf(TIMES.map((time) => itemAt(time)));
  assertEquals(drain(queue).map(({ evictAt }) => evictAt), SORTED);
  assertEquals(queue.firstAt, Infinity);
});

Deno.test("any item can leave an expiry queue, and the others keep their order", () => {
  for (const [index, gone] of TIMES.entries()) {
    const items = TIMES.map((time) => itemAt(time));
    const queue = queueOf(items);
    queue.remove(items[index]);
    assertEquals(drain(queue).map(({ evictAt }) => evictAt), SORTED.filter((time) => time !== gone));
  }
});

Deno.test("an item that came out of order stays in an expiry queue when all the others leave", () => {
  const [late, early] = [itemAt(20), itemAt(10)];
  const queue = queueOf([late, early]);
  queue.remove(late);
  assertEquals(drain(queue), [early]);
});

Deno.test("items of one time that came in order leave an expiry queue oldest first, and before a latecomer", () => {
  const inOrder = [..."abcde"].map((name) => itemAt(10, name));
  const queue = queueOf([...inOrder, itemAt(20, "last"), itemAt(10, "latecomer")]);
  assertEquals(drain(queue).map(({ name }) => name), [..."abcde", "latecomer", "last"]);
});

Deno.test("adding many items of one time to an expiry queue takes linear work, even out of order", () => {
  function readsToAdd(count) {
    let reads = 0;
    const queue = queueOf([itemAt(20)]);
    for (let added = 0; added < count; added++) {
      queue.add(Object.defineProperty(itemAt(10), "evictAt", { get: () => (reads++, 10) }));
    }
    return reads;
  }
  const margin = 1.1;
  assertLessOrEqual(readsToAdd(320), 10 * readsToAdd(32) * margin);
});
