import type { Plot } from "./plot.ts";

/** What the simulation finds out about one guard. */
export interface Study {
  /** Runs every scenario on the seeds from 1 to `seeds`. */
  measure(seeds: number): Promise<Findings>;
  /** Runs the scenario that the guard's page shows. */
  plot(): Promise<Plot>;
}

export interface Findings {
  /** The manual's table: the heads of the columns, and then a row for each family of scenarios. */
  table: string[][];
  /** One line for each run that missed a target. */
  misses: string[];
}
