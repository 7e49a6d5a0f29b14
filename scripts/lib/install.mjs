// Installs development tools. It is plain JavaScript because Node 20 runs it before anything is installed.

import { execSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";

/** @param {string} folder */
function readManifest(folder) {
  const path = join(folder, "package.json");
  return existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : undefined;
}

/**
 * Runs `npm ci` in `folder` unless each of its devDependencies is there at its pinned version.
 *
 * It takes no lock, because Node has no file locks. Code that runs on Deno calls `ensureInstalled` in `tools.ts`.
 *
 * @param {string} folder
 * @param {string} [flags]
 */
export function installIfStale(folder, flags = "") {
  const isCurrent = Object.entries(readManifest(folder).devDependencies).every(([name, pin]) => {
    // An alias is pinned as "npm:name@version".
    return readManifest(join(folder, "node_modules", name))?.version === pin.split("@").at(-1);
  });
  if (!isCurrent) execSync(`npm ci --include=dev --no-audit --no-fund ${flags}`, { cwd: folder, stdio: "inherit" });
}
