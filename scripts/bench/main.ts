/**
 * Runs the benchmark: `npm run bench -- [runtimes] [cases] [--write]`. Each side gets a process of its own, and the
 * sides take turns. `--write` puts the figures of a whole run into the manual and the README, with its chart.
 * After `http` or `fleet`, it writes that table alone.
 */

import { join } from "node:path";
import { startServer } from "../../tests/redis/support/server.ts";
import { ROOT } from "../lib/project.ts";
import { ensureInstalled } from "../lib/tools.ts";
import { ensureBuilt } from "../npm/ensure_built.ts";
import { RUNTIMES, RUNTIMES_FOLDER } from "../runtimes/runtimes.ts";
import type { Figures } from "./case.ts";
import { CASES } from "./cases.ts";
import { fleetTable } from "./fleet/measure.ts";
import { httpTable } from "./http/measure.ts";
import { tableOf, TITLES, writeReport, writeTable } from "./report.ts";

const FOLDER = join(ROOT, "scripts/bench");
const ROUNDS = Number(Deno.env.get("ROUNDS") ?? 5);

/** How each runtime runs a file. The first gives the headline figures. */
const COMMANDS: Record<string, string[]> = {
  node24: [RUNTIMES.node24.executable, "--expose-gc"],
  deno: [Deno.execPath(), "run", "--allow-all", "--no-config", "--node-modules-dir=manual", "--v8-flags=--expose-gc"],
  bun: [RUNTIMES.bun.executable],
};

async function output([executable, ...args]: string[], env: Record<string, string> = {}): Promise<string> {
  const { success, stdout } = await new Deno.Command(executable, { args, env, cwd: FOLDER, stderr: "inherit" })
    .output();
  if (!success) throw new Error(`${args.join(" ")} failed`);
  return new TextDecoder().decode(stdout).trim();
}

/** Other work on the machine only ever adds time, so each side keeps its best round. */
async function measure(runtime: string, name: string): Promise<Record<string, number>> {
  const { sides, weighs, needsRedis, aim } = CASES[name];
  await using server = needsRedis ? await startServer() : undefined;
  const env = { BENCH_REDIS_PORT: String(server?.port) };
  const best: Record<string, number> = {};
  const hasAim = aim !== undefined && runtime === "node24";
  for (let round = weighs ? 1 : hasAim ? 2 * ROUNDS : ROUNDS; round--;) {
    for (const side of Object.keys(sides)) {
      const figure = Number(await output([...COMMANDS[runtime], "worker.ts", name, side], env));
      best[side] = Math.min(figure, best[side] ?? Infinity);
    }
  }
  return best;
}

/** The names of `all` that were given as arguments, or every one if none was. */
function chosen(all: object): string[] {
  const named = Object.keys(all).filter((name) => Deno.args.includes(name));
  return named.length > 0 ? named : Object.keys(all);
}

/** The files that each print a table of how costs grow. */
const SCALES: Record<string, string> = { scale: "scale.ts", "map-scale": "job_scale.ts" };

const PARTS = { ...CASES, ...SCALES, http: undefined, fleet: undefined };
const known = [...Object.keys(COMMANDS), ...Object.keys(PARTS)];
const write = ["--write", "http --write", "fleet --write"].includes(Deno.args.join(" "));
if (!write && Deno.args.some((arg) => !known.includes(arg))) {
  throw new Error(`Give --write alone or after http or fleet, or any of: ${known.join(", ")}`);
}

ensureInstalled(RUNTIMES_FOLDER);
ensureInstalled(FOLDER);
ensureBuilt();

const figures: Figures = {};
for (const name of chosen(PARTS).filter((name) => name in CASES)) {
  figures[name] = {};
  for (const runtime of chosen(COMMANDS)) {
    console.error(`${CASES[name].title}, on ${runtime}`);
    figures[name][runtime] = await measure(runtime, name);
  }
}
const scaleTables: string[] = [];
for (const name of chosen(PARTS).filter((name) => name in SCALES)) {
  scaleTables.push(await output([...COMMANDS.node24, SCALES[name]]));
}
const scale = scaleTables.join("\n\n");

let http = "";
if (chosen(PARTS).includes("http")) {
  const commands = Object.fromEntries(chosen(COMMANDS).map((runtime) => [TITLES[runtime], COMMANDS[runtime]]));
  http = await httpTable(commands, COMMANDS.node24);
  if (write) await writeTable("http", http);
}

let fleet = "";
if (chosen(PARTS).includes("fleet")) {
  fleet = await fleetTable(COMMANDS.node24);
  if (write) await writeTable("fleet", fleet);
}

if (write && Deno.args.length === 1) {
  const versions = await Promise.all(Object.values(COMMANDS).map(([executable]) => output([executable, "--version"])));
  await writeReport(figures, scale, versions.map((text) => text.match(/[\d.]+/)![0]));
}
console.log([tableOf(figures), http, fleet, scale].filter(Boolean).join("\n\n"));
