/** The ways in which backends count calls against a quota. */

/** A quota as a scenario gives it. `rate` is in calls a second, and `span` in ms. */
export interface QuotaSpec {
  kind: "fixed" | "sliding" | "bucket";
  rate: number;
  /** The length of a window, or the time that an empty bucket takes to fill. */
  span: number;
  /** Between these times the quota is a third of its size. */
  dip?: { from: number; to: number };
}

/** The times that it is told never go back. */
export interface Quota {
  /** How many ms from `time` there is room for a call: 0 if there is now. */
  waitAt(time: number): number;
  take(time: number): void;
}

/** The calls a second that the quota allows at `time`. */
export function rateAt({ rate, dip }: QuotaSpec, time: number): number {
  return dip && time >= dip.from && time < dip.to ? rate / 3 : rate;
}

/** The most calls that the quota takes at once. */
export function sizeAt(spec: QuotaSpec, time: number): number {
  return Math.max(1, Math.round(rateAt(spec, time) * spec.span / 1000));
}

function fixedWindow(spec: QuotaSpec, phase: number): Quota {
  let endsAt = Math.ceil(phase * spec.span);
  let used = 0;
  return {
    waitAt(time: number): number {
      for (; endsAt <= time; endsAt += spec.span) used = 0;
      return used < sizeAt(spec, time) ? 0 : endsAt - time;
    },
    take: () => void used++,
  };
}

function slidingWindow(spec: QuotaSpec): Quota {
  const times: number[] = [];
  return {
    waitAt: (time) => Math.max(0, (times.at(-sizeAt(spec, time)) ?? -Infinity) + spec.span - time),
    take: (time) => void times.push(time),
  };
}

function tokenBucket(spec: QuotaSpec): Quota {
  let tokens = sizeAt(spec, 0);
  let filledAt = 0;
  return {
    waitAt(time: number): number {
      const perMs = rateAt(spec, time) / 1000;
      tokens = Math.min(sizeAt(spec, time), tokens + (time - filledAt) * perMs);
      filledAt = time;
      return Math.max(0, Math.ceil((1 - tokens) / perMs - 1e-6));
    },
    take: () => void (tokens = Math.max(0, tokens - 1)),
  };
}

/** `phase`, from 0 to 1, is how much of a fixed window is left at time 0. */
export function createQuota(spec: QuotaSpec, phase: number): Quota {
  if (spec.kind === "fixed") return fixedWindow(spec, phase);
  return spec.kind === "sliding" ? slidingWindow(spec) : tokenBucket(spec);
}
