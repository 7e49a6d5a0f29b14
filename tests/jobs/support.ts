import { spy, track } from "../support/calls.ts";

export const DONE = { done: true, value: undefined };

export function fulfilled(item, index, value) {
  return { item, index, status: "fulfilled", value };
}

export function rejected(item, index, reason) {
  return { item, index, status: "rejected", reason };
}

/** A synchronous source of 0, 1, 2 and so on, which counts how often it was `.pulled` and `.closed`. */
export function numbers(length = Infinity) {
  const source = {
    pulled: 0,
    closed: 0,
    [Symbol.iterator]: () => source,
    next: () => source.pulled < length ? { done: false, value: source.pulled++ } : DONE,
    return() {
      source.closed++;
      return DONE;
    },
  };
  return source;
}

/** An async source whose `.pulls` the test answers, each by `give(item)`, `end()` or `fail(error)`. */
export function manualSource(onReturn = () => DONE) {
  const source = {
    pulls: [],
    [Symbol.asyncIterator]: () => source,
    next: () =>
      new Promise((resolve, fail) => {
        source.pulls.push({ give: (value) => resolve({ done: false, value }), end: () => resolve(DONE), fail });
      }),
    return: spy(onReturn),
  };
  return source;
}

/** Reads a job in the background. Its `.results` grow, and `.end` gets a `value` or an `error` as the loop ends. */
export function consume(job) {
  const results = [];
  const loop = async () => {
    for await (const result of job) results.push(result);
    return "finished";
  };
  return { results, items: () => results.map(({ item }) => item), end: track(loop()) };
}

export async function collect(job) {
  const results = [];
  for await (const result of job) results.push(result);
  return results;
}
