/** Turns the benchmark's figures into the tables of the manual. */

import { writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import { fillPage, format, row } from "../lib/pages.ts";
import { readJson, ROOT } from "../lib/project.ts";
import type { Figures } from "./case.ts";
import { CASES } from "./cases.ts";
import { drawChart } from "./chart.ts";
import { OBSERVING_CASES } from "./observing_cases.ts";
import { standings, summaryOf, tableOfAims } from "./standings.ts";

const PAGE = "docs/performance.md";
const README = "README.md";
const CHART = "docs/speed.svg";
export const TITLES: Record<string, string> = { node24: "Node", deno: "Deno", bun: "Bun" };

/** A row for each side of each case. The figure in brackets is that side's over ours. */
export function tableOf(figures: Figures): string {
  const runtimes = Object.keys(Object.values(figures)[0] ?? {});
  if (runtimes.length === 0) return "";
  const rows = Object.entries(figures).flatMap(([name, byRuntime]) =>
    Object.keys(CASES[name].sides).map((side) => {
      const cells = runtimes.map((runtime) => {
        const { ours, [side]: figure } = byRuntime[runtime];
        return Math.round(figure).toLocaleString("en") + (side === "ours" ? "" : ` (${(figure / ours).toFixed(2)}×)`);
      });
      return row([side === "ours" ? CASES[name].title : "", side, ...cells]);
    })
  );
  const head = ["Work", "Side", ...runtimes.map((runtime) => TITLES[runtime])];
  return [row(head), row(["-", "-", ...runtimes.map(() => "-:")]), ...rows].join("\n");
}

function setUp(versions: string[]): string {
  const { devDependencies } = readJson<{ devDependencies: Record<string, string> }>("scripts/bench/package.json");
  const runtimes = Object.values(TITLES).map((title, index) => `${title} ${versions[index]}`);
  const packages = Object.entries(devDependencies).map((pin) => pin.join(" "));
  const machine = `${cpus().length} cores of ${cpus()[0].model}, ${Deno.build.os} on ${Deno.build.arch}`;
  return `Measured on ${machine}, with ${runtimes.join(", ")}, and ${packages.join(", ")}.`;
}

/** Fills the marked places of the manual's page and the README, and draws the chart. `versions` are the runtimes'. */
export async function writeReport(figures: Figures, versions: string[]): Promise<void> {
  const figuresWhere = (test: (name: string) => boolean) =>
    Object.fromEntries(Object.entries(figures).filter(([name]) => test(name)));
  const compared = figuresWhere((name) => !(name in OBSERVING_CASES));
  fillPage(PAGE, {
    "set-up": setUp(versions),
    figures: tableOf(compared),
    aims: tableOfAims(compared),
    observing: tableOf(figuresWhere((name) => name in OBSERVING_CASES)),
  });
  fillPage(README, { speed: summaryOf(compared) });

  const bars = standings(compared, "node24").map(({ title, peer, ratio }) => ({ label: `${title} (${peer})`, ratio }));
  writeFileSync(join(ROOT, CHART), drawChart(`The fastest peer's cost over ours, on Node ${versions[0]}`, bars));
  await format(PAGE, README, CHART);
}

/** Fills one marked place of the manual's page. */
export async function writeTable(place: string, table: string): Promise<void> {
  fillPage(PAGE, { [place]: table });
  await format(PAGE);
}
