import { List, type ListItem } from "../../internal/list.ts";

/** A command's place among those that are pending. */
export interface Pending<Data> extends ListItem<Pending<Data>> {
  readonly number: number;
  readonly data: Data;
}

/** Commands that have yet to be answered, in the order in which they were sent. */
export class PendingCommands<Data = void> {
  /** How often a command ahead of them all was answered. While that goes on, they are only waiting their turn. */
  advances = 0;
  readonly #entries = new List<Pending<Data>>();
  #sent = 0;

  get oldest(): Pending<Data> | undefined {
    return this.#entries.first;
  }

  /** Adds a command that has a time limit, and so will be removed. */
  add(data: Data): Pending<Data> {
    const entry: Pending<Data> = { number: this.#sent++, data, previousItem: undefined, nextItem: undefined };
    this.#entries.add(entry);
    return entry;
  }

  remove(entry: Pending<Data>, wasAnswered: boolean): void {
    if (wasAnswered) this.#noteAnswer(entry.number);
    this.#entries.remove(entry);
  }

  /** Notes a command that has no time limit, and so may never end. Call the result if it is answered. */
  addUntimed(): () => void {
    const number = this.#sent++;
    return () => this.#noteAnswer(number);
  }

  #noteAnswer(number: number): void {
    const { oldest } = this;
    if (oldest && number <= oldest.number) this.advances++;
  }
}
