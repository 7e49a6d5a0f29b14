/** What the adaptive limiter is put through. A round is the mean time of a call on the idle backend. */

import { EVEN, LONG_TAILED, mixed, type Spread, VARIED } from "./service_times.ts";

/** A backend as it is when nothing is wrong. */
export interface Setup {
  readonly model: "queueing" | "sharing";
  readonly workers: number;
  /** The length of a round, in ms. */
  readonly mean: number;
  readonly spread: Spread;
}

/** From a share `at` of the run on, the backend has `workers`, and each call takes `slowdown` times the work. */
export interface Change {
  readonly at: number;
  readonly workers: number;
  readonly slowdown: number;
}

export interface Scenario extends Setup {
  readonly name: string;
  readonly rounds: number;
  readonly changes?: readonly Change[];
  /** The share of the run at which each client joins. By default there is one, from the start. */
  readonly joins?: readonly number[];
  /** In rounds. */
  readonly timeout?: number;
  /** The share of calls that are never answered, whatever the load. */
  readonly lostShare?: number;
  /** The share of calls that fail at once, whatever the load. */
  readonly failingShare?: number;
  /** The backend fails a call at once if it has this many already. */
  readonly shedsAt?: number;
  /** Callers with no limiter, who keep `calls` at the backend until a share `until` of the run. */
  readonly others?: { readonly calls: number; readonly until: number };
  /** Until a share `until` of the run, calls come at random, and use a share `load` of the capacity. */
  readonly quiet?: { readonly load: number; readonly until: number };
}

/** A row of the table. */
export interface Family {
  readonly name: string;
  readonly scenarios: readonly Scenario[];
}

const SETUPS: readonly Setup[] = [
  { model: "queueing", workers: 2, mean: 200, spread: VARIED },
  { model: "sharing", workers: 2, mean: 20, spread: EVEN },
  { model: "queueing", workers: 6, mean: 4, spread: EVEN },
  { model: "sharing", workers: 8, mean: 2000, spread: VARIED },
  { model: "queueing", workers: 24, mean: 1000, spread: EVEN },
  { model: "sharing", workers: 30, mean: 5, spread: VARIED },
  { model: "sharing", workers: 60, mean: 100, spread: EVEN },
  { model: "queueing", workers: 200, mean: 50, spread: VARIED },
];

const HOUR = 3_600_000;
const SHORT_JOB = 3000;

/** A run lasts 300 rounds, or the time for 6,000 calls if that is longer. */
function scenario(name: string, setup: Setup, more: Partial<Scenario> = {}): Scenario {
  const { model, workers, mean, spread } = setup;
  return {
    ...setup,
    name: `${name} (${model}, ${workers} workers, ${mean} ms, ${spread.name})`,
    rounds: Math.max(300, 6000 / workers),
    ...more,
  };
}

function withAtLeast(workers: number, setup: Setup): Setup {
  return { ...setup, workers: Math.max(workers, setup.workers) };
}

/** The backend is different for the middle third of the run. */
function forAWhile(name: string, setup: Setup, workers: number, slowdown: number): Scenario {
  const changes = [{ at: 1 / 3, workers, slowdown }, { at: 2 / 3, workers: setup.workers, slowdown: 1 }];
  return scenario(name, setup, { changes });
}

export function fallAndReturn(setup: Setup): Scenario {
  return forAWhile("capacity falls", setup, Math.round(setup.workers / 3), 1);
}

/** The calls that are running when the workers go take over twice their timeout, and the backend still does them. */
function collapse(setup: Setup): Scenario {
  const changes = [{ at: 0.1, workers: Math.round(setup.workers / 10), slowdown: 1 }];
  return scenario("capacity falls to a tenth", setup, { changes, timeout: 5, rounds: 600 });
}

/** Ten clients run ten calls at the least, so the backend has at least twice as many workers. */
function tenClients(name: string, setup: Setup, gap: number, more: Partial<Scenario> = {}): Scenario {
  const joins = Array.from({ length: 10 }, (_, index) => index * gap);
  return scenario(name, withAtLeast(20, setup), { joins, ...more });
}

/** Calls are slowed down until the hour holds 60,000 of them at most. */
function anHourOf(setup: Setup): [Setup, Partial<Scenario>] {
  const mean = Math.max(setup.mean, setup.workers * HOUR / 60_000);
  return [{ ...setup, mean }, { rounds: HOUR / mean }];
}

/** Each family of scenarios, on each of `setups`. */
export function families(setups: readonly Setup[] = SETUPS): Family[] {
  const family = (name: string, make: (setup: Setup) => Scenario[]) => ({ name, scenarios: setups.flatMap(make) });
  return [
    family("Steady", (setup) => [scenario("steady", setup)]),
    family("A job of 3,000 calls", (setup) => [scenario("short job", setup, { rounds: SHORT_JOB / setup.workers })]),
    family("Capacity falls to a third and returns", (setup) => [fallAndReturn(withAtLeast(6, setup))]),
    family("Slower but not overloaded", (setup) => [
      forAWhile("3 times slower", setup, setup.workers, 3),
      forAWhile("3 times slower, twice the workers", setup, 2 * setup.workers, 3),
      forAWhile("1.5 times slower", setup, setup.workers, 1.5),
    ]),
    family("A start under overload (p95 once others have left)", (setup) => [
      scenario("others fill the queue at first", setup, { others: { calls: 4 * setup.workers, until: 0.1 } }),
      scenario("cold start", setup, {
        changes: [{ at: 0, workers: setup.workers, slowdown: 5 }, { at: 0.1, workers: setup.workers, slowdown: 1 }],
      }),
    ]),
    family(
      "5% of calls always time out (p95 of the rest)",
      (setup) => [scenario("5% lost", setup, { lostShare: 0.05, timeout: 8 })],
    ),
    family("Overload makes every call time out", (setup) => [collapse(withAtLeast(20, setup))]),
    family("Fast failures", (setup) => [
      scenario("30% fail", setup, { failingShare: 0.3 }),
      scenario("sheds load", setup, { shedsAt: Math.ceil(1.5 * setup.workers) }),
    ]),
    family("Fast and slow calls mixed (p95 ÷ unloaded p95, target 1.5)", (setup) => [
      scenario("mixed", { ...setup, spread: mixed(0.1, 20) }),
      scenario("mixed", { ...setup, spread: mixed(0.5, 10) }),
      scenario("mixed", { ...setup, spread: LONG_TAILED }),
    ]),
    family("Low traffic, then a burst", (setup) => [scenario("quiet", setup, { quiet: { load: 0.2, until: 0.6 } })]),
    family("Ten clients at once (capacity 20 and up)", (setup) => [tenClients("ten at once", setup, 0)]),
    family("Ten clients join in turn (capacity 20 and up)", (setup) => [tenClients("ten in turn", setup, 0.05)]),
    family("An hour", (setup) => [scenario("an hour", ...anHourOf(setup))]),
    family("An hour of ten clients (capacity 20 and up)", (setup) => {
      const [slowed, length] = anHourOf(withAtLeast(20, setup));
      return [tenClients("an hour of ten", slowed, 0.02, length)];
    }),
  ];
}
