/** Pushes a job through a quota that it is not told, with plain retries and then paced. */

import { backoff, guard, mapSettled } from "@aid/async";
import { showProgress } from "./progress.ts";
import { type GetUser, type Reply, startServer } from "./server.ts";
import { printRow } from "./table.ts";

const ITEMS = 500;
const CONCURRENCY = 100;
const QUOTA = { limit: 100, interval: 1_000 };
const LATENCY = 20;

/** The last window opens after all the others have passed, and its requests then take one round trip. */
const LEAST_TIME = (Math.ceil(ITEMS / QUOTA.limit) - 1) * QUOTA.interval + LATENCY;

const RETRY = { maxRetries: 4, retryDelays: backoff() };

/** Counts requests in fixed windows, from the first one on. A refusal says when to come back, in whole seconds. */
function backend(onRefusal: () => void): () => Reply {
  let windowEnd: number | undefined;
  let used = 0;
  return () => {
    const now = performance.now();
    windowEnd ??= now + QUOTA.interval;
    while (now >= windowEnd) {
      windowEnd += QUOTA.interval;
      used = 0;
    }
    if (++used <= QUOTA.limit) return { status: 200, after: LATENCY };
    onRefusal();
    return { status: 429, after: 0, headers: { "retry-after": String(Math.ceil((windowEnd - now) / 1_000)) } };
  };
}

function inSeconds(ms: number): string {
  return `${(ms / 1_000).toFixed(1)} s`;
}

async function measure(label: string, protect: (getUser: GetUser) => GetUser): Promise<string[]> {
  let done = 0;
  let lost = 0;
  let refusals = 0;
  await using server = startServer(backend(() => refusals++));
  using _progress = showProgress(label, () => ({
    share: (done + lost) / ITEMS,
    text: `${done} done, ${lost} lost, ${refusals} refusals`,
  }));

  const start = performance.now();
  for await (const result of mapSettled(Array(ITEMS).keys(), protect(server.getUser), { concurrency: CONCURRENCY })) {
    if (result.status === "fulfilled") done++;
    else lost++;
  }
  return [String(done), String(lost), String(refusals), inSeconds(performance.now() - start)];
}

export async function playQuota(): Promise<void> {
  console.log(
    `A quota that the client is not told: ${QUOTA.limit} requests a second, then 429. ` +
      `A job fetches ${ITEMS} users, ${CONCURRENCY} at a time.\n` +
      `Guards: ${RETRY.maxRetries} retries with backoff, bare and then with \`pace: {}\`.\n`,
  );
  printRow("", ["done", "lost", "refusals", "time"]);
  printRow("bare", await measure("bare", (getUser) => guard(getUser, { retry: RETRY })));
  printRow("paced", await measure("paced", (getUser) => guard(getUser, { retry: RETRY, pace: {} })));
  printRow("ideal", [String(ITEMS), "0", "0", inSeconds(LEAST_TIME)]);
  console.log();
}
