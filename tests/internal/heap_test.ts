import { assertEquals } from "@std/assert";
import { Heap } from "../../src/internal/heap.ts";

Deno.test("a heap gives its items in order, whichever one was removed from it", () => {
  const values = [1, 20, 2, 21, 22, 3, 4, 23, 24, 25, 26, 5];
  for (const removed of values) {
    const heap = new Heap((a, b) => a.value < b.value);
    const items = values.map((value) => ({ value, heapIndex: 0 }));
    for (const item of items) heap.add(item);
    heap.remove(items[values.indexOf(removed)]);
    const drained = [];
    while (heap.size > 0) {
      drained.push(heap.first.value);
      heap.remove(heap.first);
    }
    assertEquals(drained, values.filter((value) => value !== removed).sort((a, b) => a - b));
    assertEquals(heap.first, undefined);
  }
});
