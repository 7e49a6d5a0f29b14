/** Plays one scenario against the real limiter. */

import { guard, inspect } from "../../../mod.ts";
import { elapse, type Random, simulate } from "../virtual_time.ts";
import type { Scenario } from "./scenarios.ts";
import { type Score, World } from "./world.ts";

export interface Result extends Score {
  /** The share of calls that waited for the limiter while traffic was low. */
  waited: number;
}

/** Hears the first client's limit at the start, and after each call. */
export type Watcher = (time: number, limit: number) => void;

/** One process, with a limiter of its own that is given no numbers. */
class Client {
  readonly #world: World;
  readonly #send: () => Promise<void>;

  constructor(world: World, id: number) {
    this.#world = world;
    const callBackend = () =>
      new Promise<void>((resolve, reject) => {
        if (Date.now() >= world.duration) resolve();
        else world.call(id, resolve, () => reject("failed"));
      });
    this.#send = guard(callBackend, { limit: { concurrency: Infinity, adaptive: true }, timeout: world.timeout });
  }

  get state(): { running: number; limit: number } {
    return inspect(this.#send).find(({ guard }) => guard === "limiter") as { running: number; limit: number };
  }

  /** Makes calls at random, `gap` ms apart on average, while traffic is low. Gives the share that had to wait. */
  async trickle(gap: number, random: Random): Promise<number> {
    let calls = 0;
    let waited = 0;
    for (let time = 0; time < this.#world.busyFrom; time += -gap * Math.log(1 - random())) {
      if (Math.round(time) > Date.now()) await elapse(time - Date.now());
      const { running, limit } = this.state;
      calls++;
      if (running >= limit) waited++;
      this.#send().catch(() => {});
    }
    return waited / calls;
  }

  /** Keeps `callers` calls running or queued until the run ends. */
  async flood(callers: number, watch?: Watcher): Promise<void> {
    await Promise.all(Array.from({ length: callers }, async () => {
      while (Date.now() < this.#world.duration) {
        watch?.(Date.now(), this.state.limit);
        try {
          await this.#send();
        } catch {
          // The world has counted it.
        }
      }
    }));
  }
}

export function run(scenario: Scenario, seed: number, watch?: Watcher): Promise<Result> {
  const { workers, mean, quiet, joins = [0] } = scenario;
  // So many that only the limiter stands between them and a backend ten times overloaded.
  const callers = 10 * workers + 50;
  return simulate(seed, async (random) => {
    const world = new World(scenario, random);
    let waited = 0;
    await Promise.all(joins.map(async (join, id) => {
      await elapse(world.timeAt(join));
      const client = new Client(world, id);
      if (quiet) waited = await client.trickle(mean / (workers * quiet.load), random);
      await client.flood(callers, id === 0 ? watch : undefined);
    }));
    while (!world.isIdle) await elapse(mean);
    return { ...world.score(), waited };
  });
}
