/** Turns the benchmark's figures into the tables of the manual. */

import { writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import { fillPage, format, row } from "../lib/pages.ts";
import { readJson, ROOT } from "../lib/project.ts";
import { CASES } from "./cases.ts";
import { drawChart } from "./chart.ts";
import { OBSERVING_CASES } from "./observing_cases.ts";

/** Nanoseconds or bytes, by case, runtime and side. */
export type Figures = Record<string, Record<string, Record<string, number>>>;

const PAGE = "docs/performance.md";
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

/** Fills the marked places of the manual's page, and draws the chart. `versions` are those of the runtimes. */
export async function writeReport(figures: Figures, scale: string, versions: string[]): Promise<void> {
  const tableWhere = (test: (name: string) => boolean) =>
    tableOf(Object.fromEntries(Object.entries(figures).filter(([name]) => test(name))));
  fillPage(PAGE, {
    "set-up": setUp(versions),
    figures: tableWhere((name) => !(name in OBSERVING_CASES)),
    observing: tableWhere((name) => name in OBSERVING_CASES),
    scale,
  });

  const bars = Object.entries(figures).flatMap(([name, { node24 }]) => {
    const { title, rival } = CASES[name];
    return rival ? [{ label: `${title}, beside ${rival}`, ratio: node24[rival] / node24.ours }] : [];
  });
  writeFileSync(join(ROOT, CHART), drawChart(`Speed as a multiple of the peer's, on Node ${versions[0]}`, bars));
  await format(PAGE, CHART);
}

/** Fills one marked place of the manual's page. */
export async function writeTable(place: string, table: string): Promise<void> {
  fillPage(PAGE, { [place]: table });
  await format(PAGE);
}
