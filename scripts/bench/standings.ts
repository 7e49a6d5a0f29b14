/** Compares each case of the benchmark with its fastest peer. */

import { row } from "../lib/pages.ts";
import type { Figures } from "./case.ts";
import { CASES } from "./cases.ts";

export interface Standing {
  title: string;
  peer: string;
  /** The peer's figure over ours, to the two decimals that the table shows. */
  ratio: number;
  aim: number | undefined;
}

function isPeer(side: string): boolean {
  return side !== "floor" && !side.startsWith("ours");
}

export function standings(figures: Figures, runtime: string): Standing[] {
  return Object.entries(figures).map(([name, { [runtime]: sides }]) => {
    const [peer] = Object.keys(sides).filter(isPeer).sort((a, b) => sides[a] - sides[b]);
    const { title, aim } = CASES[name];
    return { title, peer, ratio: Number((sides[peer] / sides.ours).toFixed(2)), aim };
  });
}

export function tableOfAims(figures: Figures): string {
  const rows = standings(figures, "node24").flatMap(({ title, ratio, aim }) =>
    aim === undefined ? [] : [row([title, `${aim}×`, `${ratio.toFixed(2)}×`, ratio >= aim ? "yes" : "**no**"])]
  );
  return [row(["Work", "Aim", "Measured", "Met"]), row(["-", "-:", "-:", "-"]), ...rows].join("\n");
}

/** The README's count of the losses, which must cover every row of the table. */
export function summaryOf(figures: Figures): string {
  const losses = (runtime: string) => standings(figures, runtime).filter(({ ratio }) => ratio < 1).length;
  return `Of the ${Object.keys(figures).length} benchmarks, this library is behind the fastest peer in ` +
    `${losses("node24")} on Node (orange above), ${losses("deno")} on Deno and ${losses("bun")} on Bun.`;
}
