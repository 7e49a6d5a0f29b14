/** Keeps processes, and test files that run in parallel, from rewriting a folder at the same time. */

import { createHash } from "node:crypto";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

/**
 * Waits for an exclusive lock on `folder`, and holds it while `work` runs. `work` must be synchronous.
 *
 * The operating system releases the lock if the process is killed. The lock file is in the temporary directory, because
 * `work` may delete `folder`.
 */
export function withFolderLock(folder: string, work: () => void): void {
  const name = createHash("sha256").update(resolve(folder)).digest("hex");
  using lock = Deno.openSync(join(tmpdir(), `aid-async-${name}.lock`), { create: true, write: true });
  lock.lockSync(true);
  work();
}
