/** Installs the tools of a suite or a task on first use. */

import { installIfStale } from "./install.mjs";
import { inTurn } from "./lock.ts";

/**
 * Returns once the devDependencies of `folder` are installed, by this caller or by another at the same time.
 *
 * The check takes its turn too, since a package that is half installed already shows its version.
 */
export function ensureInstalled(folder: string, flags?: string): void {
  inTurn(folder, () => installIfStale(folder, flags));
}
