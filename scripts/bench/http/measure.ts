/** Measures the CPU that a request costs its client. */

import { row } from "../../lib/pages.ts";
import { Child } from "../child.ts";
import { CLIENTS, HTTP_CASES } from "./cases.ts";

const FOLDER = import.meta.dirname!;
const WARM_UP_TURNS = 8;
const TURNS = 20;

/** µs per request, by client. They take short turns, so that a change in the machine's speed meets them all alike. */
async function measure(command: string[], name: string, port: number): Promise<Record<string, number>> {
  using running = new DisposableStack();
  const sides = Object.keys(CLIENTS);
  const workers = sides.map((side) => running.use(new Child([...command, "worker.ts", name, side, port], FOLDER)));

  async function cpuAfter(turns: number): Promise<number[]> {
    const used: number[] = [];
    for (let turn = 0; turn < turns; turn++) {
      for (const [index, worker] of workers.entries()) used[index] = await worker.ask();
    }
    return used;
  }

  const before = await cpuAfter(WARM_UP_TURNS);
  const after = await cpuAfter(TURNS);
  const requests = TURNS * HTTP_CASES[name].requests;
  return Object.fromEntries(sides.map((side, index) => [side, (after[index] - before[index]) / requests]));
}

/** The table of every case. `commands` says how each runtime runs a file, by its title, and `node` how Node does. */
export async function httpTable(commands: Record<string, string[]>, node: string[]): Promise<string> {
  using server = new Child([...node, "server.ts"], FOLDER);
  const port = await server.read();
  const titles = Object.keys(commands);
  const rows = [row(["Request", "Client", ...titles]), row(["-", "-", ...titles.map(() => "-:")])];
  for (const [name, { title }] of Object.entries(HTTP_CASES)) {
    const figures: Record<string, number>[] = [];
    for (const [runtime, command] of Object.entries(commands)) {
      console.error(`${title}, on ${runtime}`);
      figures.push(await measure(command, name, port));
    }
    for (const side of Object.keys(CLIENTS)) {
      const cells = figures.map(({ fetch, [side]: figure }) =>
        Math.round(figure).toLocaleString("en") + (side === "fetch" ? "" : ` (${(figure / fetch).toFixed(2)}×)`)
      );
      rows.push(row([side === "fetch" ? title : "", side, ...cells]));
    }
  }
  return rows.join("\n");
}
