/** Checks the report of the public types against the build, or with `--write` rewrites it: `npm run types`. */

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./lib/project.ts";
import { ensureBuilt } from "./npm/ensure_built.ts";
import { typeReport } from "./npm/type_report.ts";

const REPORT = "tests/types/public_types.txt";

ensureBuilt();
const path = join(ROOT, REPORT);
const report = typeReport();
if (Deno.args.includes("--write")) writeFileSync(path, report);

if (readFileSync(path, "utf8") === report) {
  console.log(`${REPORT} is up to date`);
} else {
  const actual = Deno.makeTempFileSync();
  writeFileSync(actual, report);
  await new Deno.Command("git", { args: ["--no-pager", "diff", "--no-index", path, actual] }).spawn().status;
  Deno.removeSync(actual);
  console.error("The public types have changed. If released programs still compile, run `npm run types -- --write`");
  Deno.exitCode = 1;
}
