import { KeyMap } from "./key_map.ts";

/** The slot that holds no value. The order of use is a ring, which begins and ends there. */
const ENDS = 0;

/** Fewer free slots than this are not worth the work of closing the gaps. */
const LEAST_TO_COMPACT = 1_024;

/**
 * A map that knows which value was used least recently.
 *
 * The values are in an array of numbered slots, and the `Map` and the order of use hold only those numbers. V8 replaces
 * a `Map`'s table as keys come and go, and each discarded table keeps its values alive until the next full garbage
 * collection. With values in the `Map` itself, that slows a long run of cache misses.
 */
export class LruMap<Value> {
  readonly #slotByKey = new KeyMap<number>();
  #values: (Value | undefined)[] = [undefined];
  /** For each slot, the one that was used just before it, and the one just after. */
  #before: number[] = [ENDS];
  #after: number[] = [ENDS];
  #freeSlots: number[] = [];

  get size(): number {
    return this.#slotByKey.size;
  }

  get leastRecent(): Value | undefined {
    return this.#values[this.#after[ENDS]!];
  }

  /** The value of `key`, which does not count as a use. */
  peek(key: unknown): Value | undefined {
    return this.#values[this.#slotByKey.get(key) ?? ENDS];
  }

  /** The value of `key`, which becomes the most recently used. */
  use(key: unknown): Value | undefined {
    const slot = this.#slotByKey.get(key);
    if (slot === undefined) return undefined;
    this.#unlink(slot);
    this.#linkLast(slot);
    return this.#values[slot];
  }

  /** Adds `key`, which must not be in the map, as the most recently used. */
  add(key: unknown, value: Value): void {
    const slot = this.#freeSlots.pop() ?? this.#values.length;
    this.#slotByKey.set(key, slot);
    this.#values[slot] = value;
    this.#linkLast(slot);
  }

  /** `key` must be in the map. */
  delete(key: unknown): void {
    const slot = this.#slotByKey.get(key)!;
    this.#slotByKey.delete(key);
    this.#values[slot] = undefined;
    this.#unlink(slot);
    this.#freeSlots.push(slot);
    if (this.#freeSlots.length >= Math.max(LEAST_TO_COMPACT, 3 * this.size)) this.#compact();
  }

  /** A list of the values, from the least recently used. */
  values(): Value[] {
    return this.#slotsInOrder().map((slot) => this.#values[slot]!);
  }

  #linkLast(slot: number): void {
    const last = this.#before[ENDS]!;
    this.#before[slot] = last;
    this.#after[slot] = ENDS;
    this.#after[last] = slot;
    this.#before[ENDS] = slot;
  }

  #unlink(slot: number): void {
    const before = this.#before[slot]!;
    const after = this.#after[slot]!;
    this.#after[before] = after;
    this.#before[after] = before;
  }

  #slotsInOrder(): number[] {
    const slots = [];
    for (let slot = this.#after[ENDS]!; slot !== ENDS; slot = this.#after[slot]!) slots.push(slot);
    return slots;
  }

  /** Numbers the slots anew, so that a map which was once large gives its memory back. */
  #compact(): void {
    const keyBySlot = new Map(Array.from(this.#slotByKey.entries(), ([key, slot]) => [slot, key]));
    const entries = this.#slotsInOrder().map((slot) => ({ key: keyBySlot.get(slot), value: this.#values[slot]! }));
    this.#slotByKey.clear();
    this.#values = [undefined];
    this.#before = [ENDS];
    this.#after = [ENDS];
    this.#freeSlots = [];
    for (const { key, value } of entries) this.add(key, value);
  }
}
