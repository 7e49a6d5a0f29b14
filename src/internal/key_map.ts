/** V8 hashes a longer string by its length alone, so a `Map` compares each such key with all others of that length. */
export const MAX_HASHED_LENGTH = 16_383;

/** A node of a trie of long strings, whose edges are pieces that are short enough to be hashed. */
class Prefix {
  readonly #parent: Prefix | undefined;
  readonly #lastPiece: string;
  readonly #children = new Map<string, Prefix>();
  /** The string that ends here, while it is a key. */
  key: string | undefined;

  constructor(parent?: Prefix, lastPiece = "") {
    this.#parent = parent;
    this.#lastPiece = lastPiece;
  }

  /** The node at which `text` ends, if there is one. */
  find(text: string): Prefix | undefined {
    return piecesOf(text).reduce<Prefix | undefined>((node, piece) => node && node.#children.get(piece), this);
  }

  /** Makes `key` a key, and returns its node. */
  add(key: string): Prefix {
    const end = piecesOf(key).reduce<Prefix>((node, piece) => node.#children.get(piece) ?? node.#addChild(piece), this);
    end.key = key;
    return end;
  }

  /** Ends its time as a key, and frees the nodes that then lead to none. */
  remove(): void {
    this.key = undefined;
    Prefix.#prune(this);
  }

  #addChild(piece: string): Prefix {
    const child = new Prefix(this, piece);
    this.#children.set(piece, child);
    return child;
  }

  static #prune(start: Prefix): void {
    for (let node = start; node.#parent && node.key === undefined && node.#children.size === 0; node = node.#parent) {
      node.#parent.#children.delete(node.#lastPiece);
    }
  }
}

function piecesOf(text: string): string[] {
  const pieces = [];
  for (let at = 0; at < text.length; at += MAX_HASHED_LENGTH) pieces.push(text.slice(at, at + MAX_HASHED_LENGTH));
  return pieces;
}

function isLong(key: unknown): key is string {
  return typeof key === "string" && key.length > MAX_HASHED_LENGTH;
}

/**
 * A `Map` for whatever users give as keys or tags. It stays fast when they are very long strings, as those made of a
 * prompt are.
 */
export class KeyMap<Value> {
  /** A long string is here as its node in `#longKeys`. */
  readonly #values = new Map<unknown, Value>();
  #longKeys: Prefix | undefined;
  /** A key is often asked for again at once. Sparing it the hashing shows in the benchmark's long keys. */
  #lastFound: Prefix | undefined;

  get size(): number {
    return this.#values.size;
  }

  get(key: unknown): Value | undefined {
    if (!isLong(key)) return this.#values.get(key);
    const node = this.#find(key);
    return node && this.#values.get(node);
  }

  has(key: unknown): boolean {
    return isLong(key) ? this.#find(key)?.key !== undefined : this.#values.has(key);
  }

  set(key: unknown, value: Value): void {
    this.#values.set(isLong(key) ? (this.#longKeys ??= new Prefix()).add(key) : key, value);
  }

  delete(key: unknown): boolean {
    if (!isLong(key)) return this.#values.delete(key);
    const node = this.#find(key);
    node?.remove();
    return node !== undefined && this.#values.delete(node);
  }

  clear(): void {
    this.#longKeys = undefined;
    this.#lastFound = undefined;
    this.#values.clear();
  }

  values(): IterableIterator<Value> {
    return this.#values.values();
  }

  *entries(): IterableIterator<[unknown, Value]> {
    for (const [key, value] of this.#values) yield [key instanceof Prefix ? key.key : key, value];
  }

  keys(): unknown[] {
    return Array.from(this.entries(), ([key]) => key);
  }

  #find(key: string): Prefix | undefined {
    if (this.#lastFound?.key !== key) this.#lastFound = this.#longKeys?.find(key);
    return this.#lastFound;
  }
}
