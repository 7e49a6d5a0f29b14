/** Plays one scenario with the real library, and measures how it went. */

import { backoff, guard } from "@aid/async";
import { elapse, type Random, simulate } from "../virtual_time.ts";
import { Backend } from "./backend.ts";
import { leastTime } from "./least_time.ts";
import type { Scenario } from "./scenarios.ts";

export interface Result {
  /** The calls that failed in spite of their retries. */
  lost: number;
  /** The refusals of attempts that a client sent after its first refusal came back, for each call of the job. */
  refusedShare: number;
  /** The time of the job, as a multiple of the least possible. */
  slowdown: number;
  /** What the slowest client had done when the fastest finished, as a share of the mean. */
  fairness: number;
}

/** The light traffic before a job: this many calls, a second apart. */
const PRELUDE_CALLS = 30;

/** The call of the prelude that is refused. */
const STRAY_CALL = 25;

/** The clients after the first start at random within this many ms. */
const START_SPREAD = 1000;

/** One guard, and what became of its calls. */
class Client {
  readonly send: () => Promise<void>;
  done = 0;
  lost = 0;
  refused = 0;
  #wasRefused = false;

  constructor(backend: Backend, { maxRetries, hasBackoff }: Scenario) {
    const retry = hasBackoff ? { maxRetries, retryDelays: backoff() } : { maxRetries };
    this.send = guard(() => this.#attempt(backend), { pace: {}, retry });
  }

  async work(calls: number, workers: number): Promise<void> {
    let left = calls;
    await Promise.all(Array.from({ length: Math.min(calls, workers) }, async () => {
      while (left-- > 0) await this.send().then(() => this.done++, () => this.lost++);
    }));
  }

  #attempt(backend: Backend): Promise<void> {
    const isFirstBurst = !this.#wasRefused;
    return backend.call().catch((refusal) => {
      this.#wasRefused = true;
      if (!isFirstBurst) this.refused++;
      throw refusal;
    });
  }
}

/** Has every timer that is set from now on fire 1 to 15 ms late. The end of the simulation undoes it. */
function makeTimersLate(random: Random): void {
  const setOnTime = setTimeout;
  const setLate = (callback: () => void, ms: number) => setOnTime(callback, ms + 1 + Math.floor(random() * 15));
  Object.assign(globalThis, { setTimeout: setLate });
}

async function playPrelude(backend: Backend, client: Client): Promise<void> {
  for (let call = 0; call < PRELUDE_CALLS; call++) {
    if (call === STRAY_CALL) backend.refusesNext = true;
    client.send().catch(() => client.lost++);
    await elapse(1000);
  }
}

function sum(clients: Client[], field: "done" | "lost" | "refused"): number {
  return clients.reduce((total, client) => total + client[field], 0);
}

/** `watch` is given the first client's guarded function before the job starts. */
export function run(scenario: Scenario, seed: number, watch?: (send: () => Promise<void>) => void): Promise<Result> {
  return simulate(seed, async (random) => {
    const phase = random();
    const backend = new Backend(scenario, phase, random);
    const clients = Array.from({ length: scenario.clients }, () => new Client(backend, scenario));
    if (scenario.hasLateTimers) makeTimersLate(random);
    if (scenario.hasPrelude) await playPrelude(backend, clients[0]);
    watch?.(clients[0].send);

    const startsAt = Date.now();
    const jobs = clients.map(async (client, index) => {
      if (index > 0) await elapse(random() * START_SPREAD);
      await client.work(scenario.calls / clients.length, scenario.workers);
    });
    await Promise.race(jobs);
    const fairness = Math.min(...clients.map(({ done }) => done)) * clients.length / sum(clients, "done");
    await Promise.all(jobs);
    return {
      lost: sum(clients, "lost"),
      refusedShare: sum(clients, "refused") / scenario.calls,
      slowdown: (Date.now() - startsAt) / leastTime(scenario, phase, startsAt, random),
      fairness,
    };
  });
}
