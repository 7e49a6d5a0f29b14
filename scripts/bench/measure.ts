/** Times the sides of one case against each other. */

import { startServer } from "../../tests/redis/support/server.ts";
import { CASES } from "./cases.ts";
import { Child } from "./child.ts";

const ROUNDS = Number(Deno.env.get("ROUNDS") ?? 3);
const WARM_UP_MS = "300";
const TURN_MS = "20";
const TURNS = 12;

/** The mean of the middle half, which a stall does not move. */
function typical(samples: number[]): number {
  const quarter = Math.floor(samples.length / 4);
  const middle = samples.toSorted((a, b) => a - b).slice(quarter, samples.length - quarter);
  return middle.reduce((sum, sample) => sum + sample) / middle.length;
}

/**
 * The figure of each side, on the runtime that `command` starts. A shared machine can run at half speed for seconds at
 * a time, so the sides take short turns, and all meet the same conditions. Each round starts new processes.
 */
export async function measure(command: string[], name: string): Promise<Record<string, number>> {
  const { sides, weighs, needsRedis } = CASES[name];
  await using server = needsRedis ? await startServer() : undefined;
  Deno.env.set("BENCH_REDIS_PORT", String(server?.port));
  const samples = Object.fromEntries(Object.keys(sides).map((side) => [side, [] as number[]]));
  for (let round = 0; round < (weighs ? 1 : ROUNDS); round++) {
    using running = new DisposableStack();
    const workers = Object.keys(sides).map((side) => ({
      side,
      child: running.use(new Child([...command, "worker.ts", name, side], import.meta.dirname!)),
    }));
    // A side empties Redis as it sets up, so none may warm up before all have done that.
    for (const { child } of workers) await child.read();
    if (!weighs) {
      for (const { child } of workers) await child.ask(WARM_UP_MS);
    }
    for (let turn = 0; turn < (weighs ? 1 : TURNS); turn++) {
      for (const { side, child } of workers) samples[side].push(await child.ask(TURN_MS));
    }
  }
  return Object.fromEntries(Object.entries(samples).map(([side, figures]) => [side, typical(figures)]));
}
