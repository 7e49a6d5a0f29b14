/** Measures the CPU that a request costs its client. */

import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { row } from "../../lib/pages.ts";
import { CLIENTS, HTTP_CASES } from "./cases.ts";

const WARM_UP_TURNS = 8;
const TURNS = 20;

/** A program that runs until it is disposed of. */
interface Child extends Disposable {
  /** The next line that it prints. */
  read(): Promise<number>;
  /** Sends it an empty line, and reads its answer. */
  ask(): Promise<number>;
}

function start([executable, ...args]: string[]): Child {
  const child = spawn(executable, args, { cwd: import.meta.dirname, stdio: ["pipe", "pipe", "inherit"] });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  async function read(): Promise<number> {
    const { done, value } = await lines.next();
    if (done) throw new Error(`${args.join(" ")} failed`);
    return Number(value);
  }
  function ask(): Promise<number> {
    child.stdin.write("\n");
    return read();
  }
  return { read, ask, [Symbol.dispose]: () => void child.kill() };
}

/** µs per request, by client. They take short turns, so that a change in the machine's speed meets them all alike. */
async function measure(command: string[], name: string, port: number): Promise<Record<string, number>> {
  using running = new DisposableStack();
  const sides = Object.keys(CLIENTS);
  const workers = sides.map((side) => running.use(start([...command, "worker.ts", name, side, String(port)])));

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
  using server = start([...node, "server.ts"]);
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
