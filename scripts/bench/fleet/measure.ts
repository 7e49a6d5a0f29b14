/** Measures the shared guards under contention, with a process for each replica. */

import { startServer } from "../../../tests/redis/support/server.ts";
import { row } from "../../lib/pages.ts";
import { Child } from "../child.ts";
import type { Order, Side } from "./replica.ts";

const FOLDER = import.meta.dirname!;
const REPLICAS = 20;
const CONCURRENCY = 4;
const JOB_TIMES = [5, 20];
const LATENCIES = [0, 1];
const WARM_UP_MS = 2_000;
const SPAN_MS = 3_000;
const WARM_UP_MISSES = 10;
const MISSES = 40;
const SIDES: Record<Side, string> = {
  subscriber: "ours, with `subscriber`",
  polling: "ours",
  bottleneck: "bottleneck",
};

function askAll(fleet: Child[], order: Order): Promise<number[]> {
  return Promise.all(fleet.map((replica) => replica.ask(JSON.stringify(order))));
}

/** It is known only once every replica has started. */
async function timeOf(fleet: Child[]): Promise<number> {
  return Math.max(...await askAll(fleet, { job: "time" }));
}

/** The share of the time for which the slots are in use. */
async function slotUse(fleet: Child[], side: Side, ms: number): Promise<number> {
  const from = await timeOf(fleet) + WARM_UP_MS;
  const order = { job: "slots", side, name: `${from}`, concurrency: CONCURRENCY, ms, from, until: from + SPAN_MS };
  const busy = await askAll(fleet, order as Order);
  return busy.reduce((sum, each) => sum + each) / (CONCURRENCY * SPAN_MS);
}

/** The 95th percentile of the ms from the end of a load until a waiter has its value. */
async function waiterDelay(fleet: Child[], side: Side): Promise<number> {
  const delays = [];
  for (let round = -WARM_UP_MISSES; round < MISSES; round++) {
    const from = await timeOf(fleet) + 20;
    // Loads of many lengths end at every point between two polls.
    const answers = await askAll(fleet, { job: "miss", side, name: `${from}`, from, ms: 150 + round * 50 / MISSES });
    if (round >= 0) delays.push(...answers.filter((delay) => !Number.isNaN(delay)));
  }
  return delays.sort((a, b) => a - b)[Math.floor(delays.length * 0.95)];
}

/** The figure of each row of the table, by the cells that name it. */
async function measure(node: string[], latency: number): Promise<Map<string, string>> {
  await using server = await startServer();
  using children = new DisposableStack();
  const port = latency === 0
    ? server.port
    : await children.use(new Child([...node, "proxy.ts", server.port, latency], FOLDER)).read();
  const fleet = Array.from({ length: REPLICAS }, () => children.use(new Child([...node, "replica.ts", port], FOLDER)));
  const figures = new Map<string, string>();
  for (const size of [2, REPLICAS]) {
    for (const side of ["subscriber", "polling"] as const) {
      const delay = await waiterDelay(fleet.slice(0, size), side);
      figures.set(`Delay of a waiter, ${size} replicas | ${SIDES[side]}`, `${delay.toFixed(1)} ms`);
    }
  }
  // A round that does not count warms the replicas up.
  for (const side of Object.keys(SIDES)) await slotUse(fleet, side as Side, JOB_TIMES[0]);
  for (const ms of JOB_TIMES) {
    for (const [side, title] of Object.entries(SIDES)) {
      const share = await slotUse(fleet, side as Side, ms);
      figures.set(`Slots in use, jobs of ${ms} ms | ${title}`, `${Math.round(100 * share)}%`);
    }
  }
  return figures;
}

/** `node` is the command that runs a file. */
export async function fleetTable(node: string[]): Promise<string> {
  const columns: Map<string, string>[] = [];
  for (const latency of LATENCIES) {
    console.error(`A fleet, with ${latency} ms added`);
    columns.push(await measure(node, latency));
  }
  const head = ["Figure", "Side", ...LATENCIES.map((latency) => latency === 0 ? "Loopback" : `${latency} ms added`)];
  const rows = Array.from(columns[0].keys(), (name) => row([name, ...columns.map((figures) => figures.get(name)!)]));
  return [row(head), row(["-", "-", ...LATENCIES.map(() => "-:")]), ...rows].join("\n");
}
