/** What an item needs to be in a {@linkcode Heap}. It can be in one heap at a time. */
export interface HeapItem {
  /** Its position, which only the heap writes. */
  heapIndex: number;
}

/** A binary heap from which any item can be removed in O(log n). */
export class Heap<Item extends HeapItem> {
  readonly #items: Item[] = [];
  readonly #precedes: (a: Item, b: Item) => boolean;

  /** What `precedes` compares must not change while an item is in the heap. */
  constructor(precedes: (a: Item, b: Item) => boolean) {
    this.#precedes = precedes;
  }

  /** The item that no other precedes. */
  get first(): Item | undefined {
    return this.#items.length > 0 ? this.#items[0] : undefined;
  }

  get size(): number {
    return this.#items.length;
  }

  add(item: Item): void {
    this.#put(item, this.#items.length);
    this.#siftUp(item);
  }

  /** `item` must be in the heap. */
  remove(item: Item): void {
    const last = this.#items.pop()!;
    if (last === item) return;
    this.#put(last, item.heapIndex);
    this.#siftUp(last);
    this.#siftDown(last);
  }

  #siftUp(item: Item): void {
    while (item.heapIndex > 0) {
      const parent = this.#items[(item.heapIndex - 1) >> 1]!;
      if (!this.#precedes(item, parent)) return;
      this.#swap(item, parent);
    }
  }

  #siftDown(item: Item): void {
    const items = this.#items;
    while (true) {
      const left = 2 * item.heapIndex + 1;
      if (left >= items.length) return;
      const right = left + 1;
      const child = right < items.length && this.#precedes(items[right]!, items[left]!) ? items[right]! : items[left]!;
      if (!this.#precedes(child, item)) return;
      this.#swap(item, child);
    }
  }

  #swap(a: Item, b: Item): void {
    const index = a.heapIndex;
    this.#put(a, b.heapIndex);
    this.#put(b, index);
  }

  #put(item: Item, index: number): void {
    this.#items[index] = item;
    item.heapIndex = index;
  }
}
