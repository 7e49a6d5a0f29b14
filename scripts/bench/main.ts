/**
 * Runs the benchmark: `npm run bench -- [runtimes] [cases] [--write]`. `--write` puts the figures of a whole run into
 * the manual and the README. After `speed`, which names all the cases, or `http` or `fleet`, it writes that part alone.
 */

import { join } from "node:path";
import { ROOT } from "../lib/project.ts";
import { ensureInstalled } from "../lib/tools.ts";
import { ensureBuilt } from "../npm/ensure_built.ts";
import { RUNTIMES, RUNTIMES_FOLDER } from "../runtimes/runtimes.ts";
import type { Figures } from "./case.ts";
import { CASES } from "./cases.ts";
import { fleetTable } from "./fleet/measure.ts";
import { httpTable } from "./http/measure.ts";
import { measure } from "./measure.ts";
import { tableOf, TITLES, writeReport, writeTable } from "./report.ts";

const FOLDER = join(ROOT, "scripts/bench");

/** How each runtime runs a file. The first gives the headline figures. */
const COMMANDS: Record<string, string[]> = {
  node24: [RUNTIMES.node24.executable, "--expose-gc"],
  deno: [Deno.execPath(), "run", "--allow-all", "--no-config", "--node-modules-dir=manual", "--v8-flags=--expose-gc"],
  bun: [RUNTIMES.bun.executable],
};

async function output([executable, ...args]: string[]): Promise<string> {
  const { success, stdout } = await new Deno.Command(executable, { args, cwd: FOLDER, stderr: "inherit" })
    .output();
  if (!success) throw new Error(`${args.join(" ")} failed`);
  return new TextDecoder().decode(stdout).trim();
}

const args = Deno.args.flatMap((arg) => arg === "speed" ? Object.keys(CASES) : arg);

/** The names of `all` that were given as arguments, or every one if none was. */
function chosen(all: object): string[] {
  const named = Object.keys(all).filter((name) => args.includes(name));
  return named.length > 0 ? named : Object.keys(all);
}

/** The files that each print a table of how costs grow. */
const SCALES: Record<string, string> = { scale: "scale.ts", "map-scale": "job_scale.ts", "key-scale": "key_scale.ts" };

const PARTS = { ...CASES, ...SCALES, http: undefined, fleet: undefined };
const known = [...Object.keys(COMMANDS), ...Object.keys(PARTS)];
const write = ["--write", "speed --write", "http --write", "fleet --write"].includes(Deno.args.join(" "));
if (!write && args.some((arg) => !known.includes(arg))) {
  throw new Error(`Give --write alone or after speed, http or fleet, or any of: speed, ${known.join(", ")}`);
}

ensureInstalled(RUNTIMES_FOLDER);
ensureInstalled(FOLDER);
ensureBuilt();

const figures: Figures = {};
for (const name of chosen(PARTS).filter((name) => name in CASES)) {
  figures[name] = {};
  for (const runtime of chosen(COMMANDS)) {
    console.error(`${CASES[name].title}, on ${runtime}`);
    figures[name][runtime] = await measure(COMMANDS[runtime], name);
  }
}
const scaleTables: string[] = [];
for (const name of chosen(PARTS).filter((name) => name in SCALES)) {
  scaleTables.push(await output([...COMMANDS.node24, SCALES[name]]));
}
const scale = scaleTables.join("\n\n");
if (write && scale) await writeTable("scale", scale);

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

if (write && Object.keys(figures).length > 0) {
  const versions = await Promise.all(Object.values(COMMANDS).map(([executable]) => output([executable, "--version"])));
  await writeReport(figures, versions.map((text) => text.match(/[\d.]+/)![0]));
}
console.log([tableOf(figures), http, fleet, scale].filter(Boolean).join("\n\n"));
