/** Runs StrykerJS over each part of the source: `npm run test:mutation -- [part] [flags of stryker run]`. */

import { renameSync } from "node:fs";
import { join } from "node:path";
import { readJson, ROOT } from "../lib/project.ts";
import { findSuite } from "../lib/suite.ts";
import { ensureInstalled } from "../lib/tools.ts";
import { RUNTIMES, RUNTIMES_FOLDER } from "../runtimes/runtimes.ts";
import { LEFT_OUT, PARTS } from "./parts.ts";

const FOLDER = join(ROOT, "scripts/mutation");
const STRYKER = join(FOLDER, "node_modules/@stryker-mutator/core/bin/stryker.js");

interface Report {
  files: Record<string, { mutants: { status: string }[] }>;
}

for (const folder of [RUNTIMES_FOLDER, FOLDER, join(ROOT, "tests/otel"), join(ROOT, "tests/redis")]) {
  ensureInstalled(folder);
}

const isPartNamed = Object.hasOwn(PARTS, Deno.args[0]);
const flags = Deno.args.slice(isPartNamed ? 1 : 0);
const summaries: string[] = [];

for (const name of isPartNamed ? [Deno.args[0]] : Object.keys(PARTS)) {
  const { mutate, tests, budgetMs, concurrency, leastPercent } = PARTS[name];
  const files = findSuite(tests).behaviour.filter((file) => !LEFT_OUT.test(file));
  const env = { MUTATION_DENO: Deno.execPath(), MUTATION_TESTS: JSON.stringify({ files, budgetMs }) };
  const settings = ["--mutate", mutate.join(","), "--concurrency", String(concurrency)];
  const args = [STRYKER, "run", join(FOLDER, "stryker.config.json"), ...settings, ...flags];
  const { success } = await new Deno.Command(RUNTIMES.node24.executable, { args, env, cwd: ROOT }).spawn().status;
  if (!success) Deno.exit(1);

  const report = join(ROOT, `coverage/mutation-${name}.json`);
  renameSync(join(ROOT, "coverage/mutation.json"), report);
  const mutants = Object.values(readJson<Report>(report).files).flatMap((file) => file.mutants);
  const killed = mutants.filter(({ status }) => status === "Killed" || status === "Timeout").length;
  const percent = 100 * killed / mutants.length;
  summaries.push(
    `${name}: ${killed} of ${mutants.length} killed, ${percent.toFixed(1)}%. The least is ${leastPercent}%.`,
  );
  // A part with no mutants has no score, and fails too.
  if (!(percent >= leastPercent)) Deno.exitCode = 1;
}

console.log(summaries.join("\n"));
