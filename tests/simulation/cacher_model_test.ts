import { assertEquals } from "@std/assert";
import { createCacher, inspect, resetCacher, resetTags } from "../../mod.ts";
import { flag, int, list, maybe, pick, record, union } from "./support/arbitraries.ts";
import { ABORTABLE, assertSameData, Bench, COMMON_COMMANDS, nthOf } from "./support/bench.ts";
import { property } from "./support/property.ts";
import { inWorld } from "./support/world.ts";

class CacherModel {
  started = [];
  stopped = [];
  outcomes = [];
  /** Least recently used first. */
  entries = new Map();
  /** The newest load of each key. A caller joins it unless some tag has been reset since it began. */
  loads = new Map();
  /** Every load that has not ended, also those that were reset or given up. */
  running = [];

  constructor(options, world) {
    this.options = options;
    this.world = world;
  }

  call(id, key) {
    const { now } = this.world;
    for (const [other, { dies }] of this.entries) if (now >= dies) this.entries.delete(other);
    const entry = this.entries.get(key);
    if (this.entries.delete(key)) this.entries.set(key, entry);
    const served = entry && now < entry.expires + this.options.staleWhileRevalidate;
    this.outcomes[id] = served ? entry.outcome : "pending";
    if (served && now < entry.expires) return;

    const newest = this.loads.get(key);
    if (!newest || (!served && newest.resetTags.size > 0)) {
      // Its rivals are the older loads of its key that may still store a result, if they end first.
      const rivals = newest ? [...newest.rivals, newest] : [];
      this.loads.set(key, {
        id,
        key,
        stale: entry,
        background: served,
        callers: new Set(),
        resetTags: new Set(),
        rivals,
      });
      this.running.push(this.loads.get(key));
      this.started.push(id);
    }
    if (!served) this.loads.get(key).callers.add(id);
  }

  settle(load, outcome) {
    const { staleWhileRevalidate, staleIfError, cacheRejection, ttl } = this.options;
    const { key, stale, callers } = load;
    const { now } = this.world;
    this.running = this.running.filter((other) => other !== load);
    if (this.stopped.includes(load.id)) return;
    const newest = this.loads.get(key);
    const mayStore = (tag?) => (newest === load || newest?.rivals.includes(load)) && !load.resetTags.has(tag);
    const { value } = outcome;
    const isStaleUsable = now < stale?.dies && (this.entries.get(key) === stale || mayStore(stale.outcome.value?.tag));
    const hasEntry = now < this.entries.get(key)?.dies;
    if (value && mayStore(value.keep ? value.tag : undefined)) {
      if (value.keep) this.#store(key, outcome, ttl ?? value.ttl, Math.max(staleWhileRevalidate, staleIfError));
      else this.entries.delete(key);
      newest.rivals = [];
    } else if (!value && isStaleUsable) {
      if (now < stale.expires + staleIfError) outcome = stale.outcome;
    } else if (!value && cacheRejection && !hasEntry && mayStore()) {
      this.#store(key, outcome, ttl, 0);
      newest.rivals = [];
    }
    this.#detach(load);
    for (const id of callers) this.outcomes[id] = outcome;
  }

  abort(id, outcome) {
    this.outcomes[id] = outcome;
    const load = this.running.find(({ callers }) => callers.delete(id));
    if (load.background || load.callers.size > 0) return;
    this.#detach(load);
    this.stopped.push(load.id);
    this.stopped.sort((a, b) => a - b);
  }

  reset(key) {
    const keys = key ? [key] : [...this.entries.keys(), ...this.loads.keys()];
    return keys.flatMap((one) => [this.entries.delete(one), this.loads.delete(one)]).includes(true);
  }

  resetTag(tag) {
    for (const load of this.running) load.resetTags.add(tag);
    const tagged = [...this.entries].filter(([, { outcome }]) => outcome.value?.tag === tag);
    return tagged.filter(([key]) => this.entries.delete(key)).length > 0;
  }

  #detach(load) {
    if (this.loads.get(load.key) === load) this.loads.delete(load.key);
  }

  #store(key, outcome, fresh, stale) {
    const expires = this.world.now + fresh;
    this.entries.delete(key);
    if (fresh + stale > 0) this.entries.set(key, { outcome, expires, dies: expires + stale });
    if (this.entries.size > this.options.maxEntries) this.entries.delete(this.entries.keys().next().value);
  }
}

const key = pick("a", "a", "b", "b", "c", "d");
const ttl = pick(10, 0, 5, 30, Infinity);
const value = record({ ttl, tag: int(0, 1), keep: pick(true, true, true, true, false) });

const scenario = record({
  options: record({
    ttl: maybe(ttl),
    maxEntries: pick(Infinity, 1, 2, 2, 3),
    staleWhileRevalidate: pick(0, 5, 20),
    staleIfError: pick(0, 10, 30),
    cacheRejection: flag,
  }).map((options) => ({ ...options, cacheRejection: options.cacheRejection && options.ttl !== undefined })),
  commands: list(
    union({
      call: [14, { key, ...ABORTABLE }],
      settle: [12, { nth: int(0, 5), value: maybe(value, 3) }],
      reset: [1, { key: maybe(key, 4) }],
      resetTag: [4, { tag: int(0, 2) }],
      ...COMMON_COMMANDS,
    }),
    70,
  ),
});

property(
  "a cacher loads, serves and evicts as its model does",
  scenario,
  ({ options, commands }) =>
    inWorld(async (world) => {
      const bench = new Bench();
      const model = new CacherModel(options, world);
      const cached = createCacher(bench.fn, {
        ...options,
        keyFn: ({ key }) => key,
        ttl: options.ttl ?? (({ ttl }) => ttl),
        shouldCache: ({ keep }) => keep,
        tags: ({ tag }) => [tag],
      });

      for (const command of commands) {
        const { type, key, nth, value, tag, ms } = command;
        if (type === "call") model.call(bench.call(cached, command), key);
        else if (type === "settle" && model.running.length > 0) {
          const load = nthOf(model.running, nth);
          const outcome = value ? { value: { ...value, id: load.id } } : { error: load.id };
          bench.settle(load.id, outcome);
          model.settle(load, outcome);
        } else if (type === "abort" && bench.abortable.length > 0) {
          const id = nthOf(bench.abortable, nth);
          model.abort(id, bench.abort(id));
        } else if (type === "reset") assertEquals(resetCacher(cached, key), model.reset(key));
        else if (type === "wait") await world.advance(ms);
        else if (type === "setClockBack") world.setClockBack(ms);
        else if (type === "resetTag") assertEquals(resetTags(cached, tag), model.resetTag(tag));

        await world.rest();
        bench.assertMatches(model);
        assertSameData(bench.stopped, model.stopped);
        assertSameData(inspect(cached), [{ guard: "cacher", size: model.entries.size }]);
      }
    }),
);
