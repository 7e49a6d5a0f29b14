import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { withFolderLock } from "../lib/lock.ts";
import { BUILD, ROOT } from "../lib/project.ts";

const INPUTS = [
  "mod.ts",
  "src",
  "README.md",
  "docs",
  "deno.json",
  "package.json",
  "scripts/lib",
  "scripts/npm",
  "scripts/offline/build.ts",
];

function lastChange(path: string): number {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats?.mtimeMs ?? -Infinity;
  return Math.max(stats.mtimeMs, ...readdirSync(path).map((name) => lastChange(join(path, name))));
}

function buildIfStale(): void {
  const builtAt = lastChange(join(BUILD, "package.json"));
  if (INPUTS.every((input) => lastChange(join(ROOT, input)) < builtAt)) return;
  const args = ["run", "--allow-all", "scripts/offline/build.ts"];
  const build = new Deno.Command(Deno.execPath(), { args, cwd: ROOT, stdout: "inherit", stderr: "inherit" });
  if (!build.outputSync().success) throw new Error("The build failed");
}

/** Runs the npm-only build unless `npm/` is up to date, so that a fresh build by dnt is tested as it stands. */
export function ensureBuilt(): void {
  withFolderLock(BUILD, buildIfStale);
}
