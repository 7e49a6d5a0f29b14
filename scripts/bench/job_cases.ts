/** The benchmarks of `mapSettled`. p-map does less for each item: it makes no signal and no result object. */

import { type JobCase, ours } from "./case.ts";

const CONCURRENCY = 16;

export function* numbers(length: number): Generator<number> {
  for (let n = 0; n < length; n++) yield n;
}

export async function* asyncNumbers(length: number): AsyncGenerator<number> {
  for (let n = 0; n < length; n++) yield n;
}

function sides(ordered: boolean): JobCase["sides"] {
  return {
    ours: async (work) => {
      const { mapSettled } = await ours();
      return (source) => mapSettled(source, work, { concurrency: CONCURRENCY, ordered });
    },
    "p-map": async (work) => {
      const { pMapIterable } = await import("p-map");
      return (source) => pMapIterable(source, work, { concurrency: CONCURRENCY, preserveOrder: ordered });
    },
  };
}

export const JOB_CASES: Record<string, JobCase> = {
  map: { title: "Map, as items finish", source: numbers, sides: sides(false) },
  "map-ordered": { title: "Map, in order", source: numbers, sides: sides(true) },
  "map-async": { title: "Map, from an async source", source: asyncNumbers, sides: sides(false) },
  "map-slow": { title: "Map, with a slow consumer", source: numbers, isConsumerSlow: true, sides: sides(false) },
};
