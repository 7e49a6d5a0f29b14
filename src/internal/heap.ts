/** What an item needs to stand in a {@linkcode Heap}. The heap writes `order` and `index`. */
export interface Ranked {
  rank: number;
  order: number;
  index: number;
}

/** A line in order of `rank`, lowest first and then oldest first, from which any item can leave in O(log n). */
export interface Heap<Item> {
  first: Item | undefined;
  size: number;
  add(item: Item): void;
  /** `item` must be in the heap. */
  remove(item: Item): void;
}

export function createHeap<Item extends Ranked>(): Heap<Item> {
  const items: Item[] = [];
  let added = 0;
  const precedes = (a: Item | undefined, b: Item | undefined) => a && b && (a.rank - b.rank || a.order - b.order) < 0;

  /** Moves the hole at `index` up or down to where `item` belongs, and fills it. */
  const place = (item: Item, index: number) => {
    for (let to; index < items.length; index = to) {
      to = (index - 1) >> 1;
      if (!index || !precedes(item, items[to])) {
        to = 2 * index + 1;
        if (precedes(items[to + 1], items[to])) to++;
        if (!precedes(items[to], item)) to = Infinity;
      }
      (items[index] = to < Infinity ? items[to]! : item).index = index;
    }
    heap.first = items[0];
    heap.size = items.length;
  };

  const heap: Heap<Item> = {
    first: undefined,
    size: 0,
    add(item) {
      item.order = added++;
      place(item, items.push(item) - 1);
    },
    remove: (item) => place(items.pop()!, item.index),
  };
  return heap;
}
