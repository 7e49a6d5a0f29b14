/** What an item needs to stand in a {@linkcode List}. */
export interface Linked<Item> {
  before: Item | undefined;
  after: Item | undefined;
}

/** A first-in, first-out line from which any item can leave in O(1). The links live in the items. */
export class List<Item extends Linked<Item>> {
  first: Item | undefined;
  last: Item | undefined;
  size = 0;

  add(item: Item): void {
    if ((item.before = this.last)) this.last.after = item;
    else this.first = item;
    this.last = item;
    this.size++;
  }

  /** `item` must be in the list. */
  remove(item: Item): void {
    const { before, after } = item;
    if (before) before.after = after;
    else this.first = after;
    if (after) after.before = before;
    else this.last = before;
    item.after = undefined;
    this.size--;
  }
}
