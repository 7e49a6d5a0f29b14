/** Lets processes, and test files that run in parallel, take turns at rewriting a folder. */

import { createHash } from "node:crypto";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

/**
 * Runs `work`, which must be synchronous, once nobody else is working on `folder`.
 *
 * The lock is the operating system's, so a process that is killed leaves none behind. Its file lies outside the folder,
 * which `work` may delete.
 */
export function inTurn(folder: string, work: () => void): void {
  const name = createHash("sha256").update(resolve(folder)).digest("hex");
  using lock = Deno.openSync(join(tmpdir(), `aid-async-${name}.lock`), { create: true, write: true });
  lock.lockSync(true);
  work();
}
