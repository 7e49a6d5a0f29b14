import type { Call } from "../../core/call.ts";
import { SingleFlight } from "../../core/single_flight.ts";
import { KeyMap } from "../../internal/key_map.ts";
import { deleteOneOrAll } from "../../internal/maps.ts";
import { InvalidationLog } from "./invalidation_log.ts";

/** A run of the function for one key of a cacher. */
export class Load extends SingleFlight {
  /** Where the log of tag resets ended when it began. */
  readonly began: number;
  /** A sequence number. A load may store its result only while the newest load of its key has the same one. */
  generation: number;

  constructor(loads: KeyMap<Load>, key: unknown, call: Call, began: number, generation: number) {
    super(loads, key, call);
    this.began = began;
    this.generation = generation;
  }
}

/**
 * The loads that one cacher has in flight, and which of them a reset has outdated.
 *
 * A load's tags are unknown until it ends. So after a reset of any tags no new caller joins it, and a new load of the
 * same generation takes its place. The first of them to end with tags that were not reset may store its result, or
 * else a slow key would never be cached while resets keep coming. After that, only the newest may.
 */
export class Loads {
  /** The newest load of each key. */
  readonly #byKey = new KeyMap<Load>();
  readonly #log = new InvalidationLog();
  #generations = 0;

  newest(key: unknown): Load | undefined {
    return this.#byKey.get(key);
  }

  /** Whether a new caller may share `load`. */
  isJoinable(load: Load): boolean {
    return load.began === this.#log.end;
  }

  /** Makes the newest load of `key`, which has yet to run. */
  add(key: unknown, call: Call): Load {
    const generation = this.#byKey.get(key)?.generation ?? this.#generations++;
    return new Load(this.#byKey, key, call, this.#log.end, generation);
  }

  /** Whether `load` may still store, under `key`, a value that has `tags`. */
  isCurrent(key: unknown, load: Load, tags: readonly unknown[]): boolean {
    return !this.#log.wasResetSince(load.began, tags) && this.#byKey.get(key)?.generation === load.generation;
  }

  /** Notes that a current load has stored its result, which outdates all but the newest load of `key`. */
  noteStored(key: unknown): void {
    this.#byKey.get(key)!.generation = this.#generations++;
  }

  /** Outdates the loads of `key`, or of every key for `undefined`. Returns whether there were any. */
  reset(key: unknown): boolean {
    return deleteOneOrAll(this.#byKey, key);
  }

  resetTags(tags: readonly unknown[]): void {
    this.#log.append(tags);
    this.trimLog();
  }

  /** Frees the log of resets if no load could still store a value. */
  trimLog(): void {
    if (this.#byKey.size === 0) this.#log.clear();
  }
}
