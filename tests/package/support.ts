/** Installs the package as a user would, outside the checkout. */

import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { BUILD, ROOT } from "../../scripts/lib/project.ts";
import { ensureBuilt } from "../../scripts/npm/ensure_built.ts";

/** Runs a command and returns what it printed. Throws with all its output if it fails. */
export async function run(cwd: string, command: string, ...args: string[]): Promise<string> {
  const { success, stdout, stderr } = await new Deno.Command(command, { args, cwd }).output();
  const [output, errors] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
  if (!success) throw new Error(`${command} ${args.join(" ")} failed:\n${output}${errors}`);
  return output.trim();
}

/** Makes an empty folder that lasts until the test file ends. */
export function scratchFolder(): string {
  const folder = Deno.makeTempDirSync({ prefix: "aid-async-" });
  addEventListener("unload", () => rmSync(folder, { recursive: true }));
  return folder;
}

/** Unpacks the source of an earlier commit, and returns its folder. It needs the repository's history. */
export function sourceAt(commit: string): string {
  const folder = scratchFolder();
  const input = execFileSync("git", ["archive", commit, "mod.ts", "src"], { cwd: ROOT, maxBuffer: 1e8 });
  execFileSync("tar", ["-x"], { cwd: folder, input });
  return folder;
}

/** Packs the built package, and returns the tarball's path. */
export async function pack(): Promise<string> {
  ensureBuilt();
  const folder = scratchFolder();
  return join(folder, await run(folder, "npm", "pack", "--silent", BUILD));
}

/** Commits the work tree, as it is now, to a new repository, and returns that repository's URL. */
export async function commitToGit(): Promise<string> {
  const folder = scratchFolder();
  const files = await run(ROOT, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  for (const file of files.split("\0")) {
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(folder, file));
  }
  await run(folder, "git", "init");
  await run(folder, "git", "add", ".");
  await run(folder, "git", "-c", "user.name=Test", "-c", "user.email=test@example.com", "commit", "-m", "Snapshot");
  return `git+${pathToFileURL(folder)}`;
}

/** Makes a project that depends on the package at `spec`, and returns its folder. */
export async function installFrom(spec: string): Promise<string> {
  const project = join(scratchFolder(), "consumer");
  mkdirSync(project);
  writeFileSync(join(project, "package.json"), '{ "private": true }');
  await run(project, "npm", "install", "--no-audit", "--no-fund", "--prefer-offline", spec);
  return project;
}
