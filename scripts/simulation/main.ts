/**
 * Runs the simulation of the pacer and the adaptive limiter: `npm run simulate -- [pacer] [limiter] [--write]`. `SEEDS`
 * sets how many seeds each scenario gets. `--write` puts the tables and the plots into the manual.
 */

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fillPage, format, row } from "../lib/pages.ts";
import { ROOT } from "../lib/project.ts";
import { limiterStudy } from "./limiter/study.ts";
import { pacerStudy } from "./pacer/study.ts";
import { drawPlot } from "./plot.ts";
import type { Study } from "./study.ts";

const STUDIES: Record<string, { study: Study; page: string }> = {
  pacer: { study: pacerStudy, page: "docs/pacer" },
  limiter: { study: limiterStudy, page: "docs/adaptive-limiter" },
};

const seeds = Number(Deno.env.get("SEEDS") ?? 10);
if (!Number.isInteger(seeds) || seeds < 1) throw new RangeError("SEEDS must be a whole number of 1 or more");

const named = Deno.args.filter((arg) => arg !== "--write");
if (named.some((name) => !(name in STUDIES))) throw new Error(`Give any of: ${Object.keys(STUDIES)}, --write`);

for (const name of named.length > 0 ? named : Object.keys(STUDIES)) {
  const { study, page } = STUDIES[name];
  const { table: [head, ...rows], misses } = await study.measure(seeds);
  const table = [head, head.map((_, column) => column === 0 ? "-" : "-:"), ...rows].map(row).join("\n");
  console.log([table, ...misses].join("\n") + "\n");
  if (!Deno.args.includes("--write")) continue;
  fillPage(`${page}.md`, { simulation: table });
  writeFileSync(join(ROOT, `${page}.svg`), drawPlot(await study.plot()));
  await format(`${page}.md`, `${page}.svg`);
}
