/** Weighs what a bundler keeps of the built package, and fails above a budget: `npm run size`. */

import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { build, stop } from "esbuild";
import { MINIFY } from "./lib/minify.ts";
import { BUILD } from "./lib/project.ts";
import { ensureBuilt } from "./npm/ensure_built.ts";

/** Bytes, minified and gzipped, by what is imported from the root module. */
const BUDGETS: Record<string, number> = { "{ createRetryer }": 3_300, "*": 35_600 };

ensureBuilt();
for (const [names, budget] of Object.entries(BUDGETS)) {
  const stdin = { contents: `export ${names} from "./mod.js";`, resolveDir: join(BUILD, "esm") };
  const { outputFiles } = await build({ ...MINIFY, stdin, write: false });
  const bytes = gzipSync(outputFiles[0].contents, { level: 9 }).length;
  console.log(`import ${names}: ${bytes} bytes, of at most ${budget}`);
  if (bytes > budget) Deno.exitCode = 1;
}
await stop();
