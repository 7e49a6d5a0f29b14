/** Installs the tools of a suite or a task on first use. */

import { installIfStale } from "./install.mjs";
import { withFolderLock } from "./lock.ts";

/**
 * Returns once the devDependencies of `folder` are installed, by this caller or by another at the same time.
 *
 * Versions are checked under the lock too, because a half-installed package already shows its version.
 */
export function ensureInstalled(folder: string, flags?: string): void {
  withFolderLock(folder, () => installIfStale(folder, flags));
}
