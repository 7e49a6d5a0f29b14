/** Plays the backend's side of a scenario, and keeps the score. */

import type { Random } from "../virtual_time.ts";
import { type Backend, QueueingBackend, SharingBackend } from "./backend.ts";
import type { Change, Scenario } from "./scenarios.ts";

/** In rounds: so long that only a badly overloaded backend meets it. */
const DEFAULT_TIMEOUT = 60;

export interface Score {
  /** The work that was answered in time, as a share of what the backend could have done. */
  throughput: number;
  /** The p95 of the time that calls spent at the backend, in unloaded means. */
  p95: number;
  /** What the worst served client got done once all had joined, as a share of an even split. */
  leastShare: number;
}

export class World {
  /** The length of the run, in ms. */
  readonly duration: number;
  readonly timeout: number;
  /** When the clients begin to have more calls than the backend can take. Throughput counts from then. */
  readonly busyFrom: number;
  readonly #scenario: Scenario;
  readonly #random: Random;
  readonly #backend: Backend;
  readonly #phases: readonly Change[];
  readonly #latencies: number[] = [];
  readonly #answersByClient: number[];
  readonly #lastJoin: number;
  #slowdown = 1;
  #atBackend = 0;
  #usefulWork = 0;

  /** The clock must be at 0. */
  constructor(scenario: Scenario, random: Random) {
    const { model, workers, mean, rounds, changes = [], joins = [0], timeout = DEFAULT_TIMEOUT, quiet } = scenario;
    this.#scenario = scenario;
    this.#random = random;
    this.duration = Math.round(rounds * mean);
    this.timeout = timeout * mean;
    this.busyFrom = this.timeAt(quiet?.until ?? 0);
    this.#answersByClient = joins.map(() => 0);
    this.#lastJoin = this.timeAt(Math.max(...joins));
    this.#backend = model === "queueing" ? new QueueingBackend() : new SharingBackend();
    this.#phases = [{ at: 0, workers, slowdown: 1 }, ...changes];
    for (const phase of this.#phases) {
      if (phase.at === 0) this.#enter(phase);
      else setTimeout(() => this.#enter(phase), this.timeAt(phase.at));
    }
    for (let call = 0; call < (scenario.others?.calls ?? 0); call++) this.#callAsOther();
  }

  /** The time at which that share of the run is over. */
  timeAt(share: number): number {
    return Math.round(share * this.duration);
  }

  /** Makes a call for a client. It calls `succeed`, `fail` or, if the call is lost, neither. */
  call(client: number, succeed: () => void, fail: () => void): void {
    const { lostShare = 0, failingShare = 0, shedsAt = Infinity, mean, others } = this.#scenario;
    if (this.#random() < lostShare) return;
    if (this.#random() < failingShare || this.#atBackend >= shedsAt) {
      setTimeout(fail, Math.ceil(mean / 20));
      return;
    }
    const startedAt = Date.now();
    const unloadedMean = mean * this.#slowdown;
    this.#submit(() => {
      const now = Date.now();
      // While others overload the backend, no limit could keep its latency down.
      if (startedAt >= this.timeAt(others?.until ?? 0)) this.#latencies.push((now - startedAt) / unloadedMean);
      if (startedAt >= this.#lastJoin && now - startedAt < this.timeout) this.#answersByClient[client]++;
      succeed();
    });
  }

  /** Call it once every call has been answered. */
  score(): Score {
    const latencies = Float64Array.from(this.#latencies).sort();
    const answers = this.#answersByClient;
    const evenSplit = answers.reduce((sum, count) => sum + count) / answers.length;
    return {
      throughput: this.#usefulWork / this.#possibleWork(),
      p95: latencies[Math.floor(0.95 * latencies.length)],
      leastShare: Math.min(...answers) / evenSplit,
    };
  }

  get isIdle(): boolean {
    return this.#atBackend === 0;
  }

  #enter({ workers, slowdown }: Change): void {
    this.#slowdown = slowdown;
    this.#backend.setWorkers(workers);
  }

  #callAsOther(): void {
    if (Date.now() < this.timeAt(this.#scenario.others!.until)) this.#submit(() => this.#callAsOther());
  }

  #submit(answer: () => void): void {
    const { mean, spread } = this.#scenario;
    const work = Math.max(1, Math.round(mean * this.#slowdown * spread.draw(this.#random)));
    const startedAt = Date.now();
    this.#atBackend++;
    this.#backend.submit(work, () => {
      this.#atBackend--;
      const latency = Date.now() - startedAt;
      // A call that spans an end of the measured time counts in proportion.
      const measured = Math.min(Date.now(), this.duration) - Math.max(startedAt, this.busyFrom);
      if (latency < this.timeout && measured > 0) this.#usefulWork += work * measured / latency;
      answer();
    });
  }

  #possibleWork(): number {
    let work = 0;
    for (const [index, { at, workers }] of this.#phases.entries()) {
      const end = this.timeAt(this.#phases[index + 1]?.at ?? 1);
      work += workers * Math.max(0, end - Math.max(this.timeAt(at), this.busyFrom));
    }
    return work;
  }
}
