/** What an item needs to be in a {@linkcode List}. Only the list writes these links. */
export interface ListItem<Item> {
  previousItem: Item | undefined;
  nextItem: Item | undefined;
}

/** A doubly linked list from which any item can be removed in O(1). An item can be in one list at a time. */
export class List<Item extends ListItem<Item>> {
  first: Item | undefined;
  last: Item | undefined;
  size = 0;

  /** Adds `item` at the end. */
  add(item: Item): void {
    item.previousItem = this.last;
    if (this.last) this.last.nextItem = item;
    else this.first = item;
    this.last = item;
    this.size++;
  }

  /** Adds `item` at the start. */
  addFirst(item: Item): void {
    item.nextItem = this.first;
    if (this.first) this.first.previousItem = item;
    else this.last = item;
    this.first = item;
    this.size++;
  }

  /** `item` must be in the list. */
  remove(item: Item): void {
    const { previousItem: previous, nextItem: next } = item;
    if (previous) previous.nextItem = next;
    else this.first = next;
    if (next) next.previousItem = previous;
    else this.last = previous;
    item.previousItem = undefined;
    item.nextItem = undefined;
    this.size--;
  }

  /** No item may be removed meanwhile. */
  *[Symbol.iterator](): Iterator<Item> {
    for (let item = this.first; item; item = item.nextItem) yield item;
  }
}
