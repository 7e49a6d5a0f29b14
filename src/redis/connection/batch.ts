import { ifLost } from "../../internal/host.ts";

/** Collects the items that are added in one go, and hands them on a microtask later, or as soon as there are enough. */
export class Batch<Item> {
  readonly #send: (items: Item[]) => void;
  #items: Item[] = [];

  constructor(send: (items: Item[]) => void) {
    this.#send = send;
  }

  add(item: Item, maxSize: number): void {
    this.#items.push(item);
    if (this.#items.length >= maxSize) this.#flush();
    else if (this.#items.length === 1) ifLost(Promise.resolve().then(() => this.#flush()), () => this.#flush());
  }

  #flush(): void {
    const items = this.#items;
    this.#items = [];
    if (items.length > 0) this.#send(items);
  }
}
