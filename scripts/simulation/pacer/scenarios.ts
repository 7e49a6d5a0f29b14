/** What the pacer is tried on. Each family crosses quotas with hints and rates, and the seed draws the rest. */

import { type Random, seededRandom } from "../virtual_time.ts";
import { type QuotaSpec, sizeAt } from "./quota.ts";

/** How a refusal says when there is room: not at all, rounded up to whole seconds, or in ms. */
export type Hint = "none" | "seconds" | "ms";

export interface Scenario {
  quota: QuotaSpec;
  hint: Hint;
  /** The calls of the job, which the clients split evenly. */
  calls: number;
  /** How many guards share the quota, each with a pacer of its own. */
  clients: number;
  /** How many calls each client makes at a time. With `Infinity` it makes them all at once. */
  workers: number;
  /** The mean time of an answer, in ms. A refusal is faster. */
  latency: number;
  maxRetries: number;
  hasBackoff: boolean;
  /** Whether the library's timers fire 1 to 15 ms late. */
  hasLateTimers: boolean;
  /** Whether a refused call uses up quota too. */
  countsRefusals?: boolean;
  /** The share of calls that are refused at random, whatever the rate. */
  strayShare?: number;
  /** Whether the job follows half a minute of one call a second, one of the last of which is refused. */
  hasPrelude?: boolean;
}

export interface Family {
  name: string;
  draw(random: Random): Scenario[];
}

type Shape = Pick<QuotaSpec, "kind" | "span">;

const SECOND_WINDOWS: Shape[] = [{ kind: "fixed", span: 1000 }, { kind: "sliding", span: 1000 }];
const MINUTE_WINDOWS: Shape[] = [{ kind: "fixed", span: 60_000 }, { kind: "sliding", span: 60_000 }];
const SMALL_BUCKET: Shape = { kind: "bucket", span: 100 };
const LARGE_BUCKET: Shape = { kind: "bucket", span: 10_000 };
const QUICK_SHAPES = [...SECOND_WINDOWS, SMALL_BUCKET, LARGE_BUCKET];
const ALL_SHAPES = [...QUICK_SHAPES, ...MINUTE_WINDOWS];

const WITH_HINT: Hint[] = ["seconds", "ms"];
const HINTS: Hint[] = ["none", ...WITH_HINT];
const WORKERS = [1, 4, 16, 256, Infinity];
const LATENCIES = [10, 50, 200, 2000];

function pick<Item>(items: Item[], random: Random): Item {
  return items[Math.floor(random() * items.length)];
}

/** Workers and a latency that together outrun `rate`, since the pacer has nothing to do otherwise. */
function drawLoad(rate: number, random: Random): Pick<Scenario, "workers" | "latency"> {
  const loads = WORKERS.flatMap((workers) => LATENCIES.map((latency) => ({ workers, latency })));
  return pick(loads.filter(({ workers, latency }) => workers * 1000 / latency > rate), random);
}

/** The calls of a long job: a minute's quota or ten windows, whichever is more, and at least 300. */
function longJob({ rate, span, kind }: QuotaSpec): number {
  const seconds = kind === "bucket" ? 60 : Math.max(60, 10 * span / 1000);
  return Math.max(300, rate * seconds);
}

/** Each shape at each rate. */
function quotas(shapes: Shape[], rates: number[]): QuotaSpec[] {
  return shapes.flatMap((shape) => rates.map((rate) => ({ ...shape, rate })));
}

/** Gives what sets a scenario apart from one client's long job. */
type Variation = (quota: QuotaSpec, random: Random) => Partial<Scenario>;

/** A family with a scenario for each quota and hint. */
function family(name: string, specs: QuotaSpec[], hints: Hint[], vary?: Variation): Family {
  const drawOne = (quota: QuotaSpec, hint: Hint, random: Random): Scenario => ({
    quota,
    hint,
    calls: longJob(quota),
    clients: 1,
    ...drawLoad(quota.rate, random),
    maxRetries: 4,
    hasBackoff: random() < 0.5,
    hasLateTimers: random() < 0.5,
    ...vary?.(quota, random),
  });
  return { name, draw: (random) => specs.flatMap((quota) => hints.map((hint) => drawOne(quota, hint, random))) };
}

/** The quota is whole, then a third, then whole again, each for a minute, five windows or 300 calls' time. */
const withDip: Variation = (quota, random) => {
  const length = Math.max(60_000, 5 * quota.span, 300_000 / quota.rate);
  const from = Math.round(length * (0.5 + random() / 2));
  return { quota: { ...quota, dip: { from, to: from + length } }, calls: Math.round(2.4 * quota.rate * length / 1000) };
};

/** Each client has at least 300 calls, and more than it could finish in one burst. */
const tenClients: Variation = (quota) => ({
  clients: 10,
  calls: Math.max(3000, quota.rate * 120, sizeAt(quota, 0) * 30),
});

const twoRetries: Variation = () => ({ calls: 300, workers: Infinity, maxRetries: 2, hasBackoff: true });

/** The first burst, and then ten seconds' quota or three windows. */
const shortJob: Variation = (quota) => ({ calls: sizeAt(quota, 0) + quota.rate * (quota.span === 60_000 ? 180 : 10) });

const withStrays: Variation = (_quota, random) => ({ strayShare: 0.01 + 0.01 * random() });

const RATES = [1, 5, 20, 100, 1000];
const MINUTE_RATES = [1, 5, 20, 100];

export const FAMILIES: Family[] = [
  family("Windows of a second", quotas(SECOND_WINDOWS, RATES), HINTS),
  family("Windows of a minute, with a hint", quotas(MINUTE_WINDOWS, MINUTE_RATES), WITH_HINT),
  family("Windows of a minute, with no hint", quotas(MINUTE_WINDOWS, MINUTE_RATES), ["none"]),
  family("Token buckets", quotas([SMALL_BUCKET, LARGE_BUCKET], RATES), HINTS),
  family("A quota that falls and returns", quotas(ALL_SHAPES, [3, 20]), HINTS, withDip),
  family(
    "Ten clients, windows of a second and buckets",
    [...quotas([...SECOND_WINDOWS, LARGE_BUCKET], [10, 100]), ...quotas([SMALL_BUCKET], [100])],
    HINTS,
    tenClients,
  ),
  family("Ten clients, windows of a minute", quotas(MINUTE_WINDOWS, [10]), HINTS, tenClients),
  family("Ten clients, a bucket of one call", quotas([SMALL_BUCKET], [10]), HINTS, tenClients),
  family(
    "300 calls at once, 20 a second, 2 retries",
    quotas([...SECOND_WINDOWS, { kind: "bucket", span: 1000 }], [20, 20, 20]),
    ["seconds"],
    twoRetries,
  ),
  family("Short jobs", quotas(ALL_SHAPES, [5, 20]), HINTS, shortJob),
  family("Refused calls use up quota", quotas(QUICK_SHAPES, [5, 50]), HINTS, () => ({ countsRefusals: true })),
  family("1 to 2% refused at random, with no hint", quotas(QUICK_SHAPES, [5, 50]), ["none"], withStrays),
  family("1 to 2% refused at random, with a hint", quotas(QUICK_SHAPES, [5, 50]), ["seconds"], withStrays),
  family("A stray refusal, then a big job", quotas(QUICK_SHAPES, [20, 50]), HINTS, () => ({ hasPrelude: true })),
];

/** The scenarios of a family for one seed. */
export function scenariosOf({ draw }: Family, seed: number): Scenario[] {
  return draw(seededRandom(seed + 1_000_000));
}
