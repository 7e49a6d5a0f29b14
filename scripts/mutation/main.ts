/** Runs StrykerJS over the root module: `npm run test:mutation -- [flags of stryker run]`. */

import { join } from "node:path";
import { ROOT } from "../lib/project.ts";
import { ensureInstalled } from "../lib/tools.ts";
import { RUNTIMES, RUNTIMES_FOLDER } from "../runtimes/runtimes.ts";

const folder = join(ROOT, "scripts/mutation");
ensureInstalled(RUNTIMES_FOLDER);
ensureInstalled(folder);

const stryker = join(folder, "node_modules/@stryker-mutator/core/bin/stryker.js");
const args = [stryker, "run", join(folder, "stryker.config.json"), ...Deno.args];
Deno.exitCode = (await new Deno.Command(RUNTIMES.node24.executable, { args, cwd: ROOT }).spawn().status).code;
