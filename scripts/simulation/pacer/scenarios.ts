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
const BUCKETS: Shape[] = [{ kind: "bucket", span: 100 }, { kind: "bucket", span: 10_000 }];
const QUICK_SHAPES = [...SECOND_WINDOWS, ...BUCKETS];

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

/** A job of a minute's quota or of ten windows, whichever is more, and of at least 300 calls. */
function longJob({ rate, span, kind }: QuotaSpec): Partial<Scenario> {
  return { calls: Math.max(300, rate * Math.max(60, kind === "bucket" ? 0 : span / 100)) };
}

/** A family with a scenario for each shape, hint and rate. `vary` gives what sets it apart from a plain long job. */
function family(
  name: string,
  [shapes, hints, rates]: [Shape[], Hint[], number[]],
  vary: (quota: QuotaSpec, random: Random) => Partial<Scenario> = () => ({}),
): Family {
  function drawOne(quota: QuotaSpec, hint: Hint, random: Random): Scenario {
    const varied = { clients: 1, ...longJob(quota), ...vary(quota, random) };
    return {
      quota,
      hint,
      calls: 0,
      ...drawLoad(quota.rate, random),
      maxRetries: 4,
      hasBackoff: random() < 0.5,
      hasLateTimers: random() < 0.5,
      ...varied,
    };
  }
  const quotas = shapes.flatMap((shape) => rates.map((rate) => ({ ...shape, rate })));
  return { name, draw: (random) => quotas.flatMap((quota) => hints.map((hint) => drawOne(quota, hint, random))) };
}

/** The quota is whole, then a third, then whole again, each for about as long as a long job. */
function withDip(quota: QuotaSpec, random: Random): Partial<Scenario> {
  const length = quota.span === 60_000 ? 300_000 : Math.max(60_000, 300_000 / quota.rate);
  const from = Math.round(length * (0.5 + random() / 2));
  return { quota: { ...quota, dip: { from, to: from + length } }, calls: Math.round(quota.rate * length / 1000 * 2.4) };
}

export const FAMILIES: Family[] = [
  family("Windows of a second", [SECOND_WINDOWS, HINTS, [1, 5, 20, 100, 1000]]),
  family("Windows of a minute, with a hint", [MINUTE_WINDOWS, WITH_HINT, [1, 5, 20]]),
  family("Windows of a minute, with no hint", [MINUTE_WINDOWS, ["none"], [1, 5, 20]]),
  family("Token buckets", [BUCKETS, HINTS, [1, 5, 20, 100, 1000]]),
  family("A quota that falls and returns", [[...QUICK_SHAPES, ...MINUTE_WINDOWS], HINTS, [3, 30]], withDip),
  family("Ten clients, windows of a second and buckets", [QUICK_SHAPES, HINTS, [10, 100]], (quota) => ({
    clients: 10,
    calls: Math.max(3000, quota.rate * 120, sizeAt(quota, 0) * 30),
  })),
  family("Ten clients, windows of a minute", [MINUTE_WINDOWS, HINTS, [10]], () => ({ clients: 10, calls: 18_000 })),
  family("300 calls at once, 20 a second, 2 retries", [
    [...SECOND_WINDOWS, { kind: "bucket", span: 1000 }],
    ["seconds"],
    [20, 20, 20],
  ], () => ({ calls: 300, workers: Infinity, maxRetries: 2, hasBackoff: true })),
  family("Short jobs", [[...QUICK_SHAPES, ...MINUTE_WINDOWS], HINTS, [5, 50]], (quota) => ({
    calls: sizeAt(quota, 0) + quota.rate * (quota.span === 60_000 ? 180 : 10),
  })),
  family("Refused calls use up quota", [QUICK_SHAPES, HINTS, [5, 50]], () => ({ countsRefusals: true })),
  family("1 to 2% refused at random", [QUICK_SHAPES, ["none"], [5, 50]], (_, random) => ({
    strayShare: 0.01 + 0.01 * random(),
  })),
  family("A stray refusal, then a big job", [QUICK_SHAPES, HINTS, [20, 100]], () => ({ hasPrelude: true })),
];

/** The scenarios of a family for one seed. */
export function scenariosOf({ draw }: Family, seed: number): Scenario[] {
  return draw(seededRandom(seed + 1_000_000));
}
