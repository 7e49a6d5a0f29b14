/** The steps that both builds take once `esm/` and `script/` are compiled. */

import { cpSync } from "node:fs";
import { join } from "node:path";
import { build, stop } from "esbuild";
import { MINIFY } from "../lib/minify.ts";
import { BUILD, ROOT, writeJson } from "../lib/project.ts";
import { ENTRY_POINTS } from "./entry_points.ts";
import { publishedManifest } from "./manifest.ts";
import { writeWorkerdModules } from "./workerd.ts";

export async function finishPackage(): Promise<void> {
  for (const { source, browserFile } of ENTRY_POINTS) {
    if (!browserFile) continue;
    await build({ ...MINIFY, entryPoints: [join(ROOT, source)], outfile: join(BUILD, browserFile), sourcemap: true });
  }
  await stop();

  writeWorkerdModules();
  for (const path of ["README.md", "LICENSE", "docs"]) cpSync(join(ROOT, path), join(BUILD, path), { recursive: true });

  // Bundlers read `sideEffects` from the nearest manifest, so these two must have it too.
  writeJson(join(BUILD, "esm/package.json"), { type: "module", sideEffects: false });
  writeJson(join(BUILD, "script/package.json"), { type: "commonjs", sideEffects: false });
  writeJson(join(BUILD, "package.json"), publishedManifest());
}
