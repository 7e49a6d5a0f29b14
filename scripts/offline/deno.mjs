// Runs Deno on a machine that has only Node and npm, first installing the development dependencies if need be.

import { spawnSync } from "node:child_process";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { installIfStale } from "../lib/install.mjs";

const root = fileURLToPath(new URL("../..", import.meta.url));

// Without --ignore-scripts, `prepare` would build the package, which neither the tests nor the demo need.
installIfStale(root, "--ignore-scripts");

const args = [join(root, "node_modules/deno/bin.cjs"), ...process.argv.slice(2)];
const env = { ...process.env, DENO_NO_UPDATE_CHECK: "1" };
const { error, status } = spawnSync(process.execPath, args, { cwd: root, env, stdio: "inherit" });
if (error) throw error;
process.exitCode = status ?? 1;
