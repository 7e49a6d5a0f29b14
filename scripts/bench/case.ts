/** What a benchmark is made of. */

/** The work that every side guards. It settles at once. */
export type Work = (n: number) => Promise<number>;

/** Guards `work` one way. It imports what it needs itself, so that a process loads one library only. */
export type Side = (work: Work) => Work | Promise<Work>;

export interface Case {
  title: string;
  /** How many calls are made before waiting for them all. Default: 1. */
  burst?: number;
  /** How many different arguments the calls go round. Default: 1,024. */
  keys?: number;
  /** Whether the work rejects, so that every call does. */
  fails?: boolean;
  /** How often a side must run the work for each call, which shows that all sides do the same. Default: 1. */
  runsPerCall?: number;
  /** Whether the figure is heap bytes per queued call, and not time. */
  weighs?: boolean;
  needsRedis?: boolean;
  /** The least ratio to the fastest peer that we aim for on Node. */
  aim?: number;
  /** `ours`, then the peers, then the `floor`: the least code that does the job, with no checks or cancellation. */
  sides: Record<string, Side>;
}

/** Maps a source through `work` one way, and gives the results in whatever form it has. */
export type JobSide = (work: Work) => Promise<(source: Numbers) => AsyncIterable<unknown>>;

export type Numbers = Iterable<number> | AsyncIterable<number>;

/** A case that times the items of a job, and not calls. */
export interface JobCase extends Pick<Case, "title" | "weighs" | "needsRedis" | "aim"> {
  source(length: number): Numbers;
  /** Whether the consumer waits for a turn of the event loop after each result. */
  isConsumerSlow?: boolean;
  sides: Record<string, JobSide>;
}

/** Nanoseconds or bytes, by case, runtime and side. */
export type Figures = Record<string, Record<string, Record<string, number>>>;

/** The built package, as users get it. */
export function ours(): Promise<typeof import("../../mod.ts")> {
  return import(new URL("../../npm/esm/mod.js", import.meta.url).href);
}

export function byFirst(n: number): number {
  return n;
}
