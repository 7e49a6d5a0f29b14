// Bundles the tests of the root module, with the instrumented source, into one file for Mocha. Stryker runs it on Node,
// in its sandbox. The property tests stay out, because a random seed would make the score random too.

import { readdirSync, readFileSync } from "node:fs";
import { build } from "esbuild";

const tests = ["tests/internal", "tests/core", "tests/guards", "tests/stack", "tests/jobs"]
  .flatMap((folder) => readdirSync(folder).map((name) => `./${folder}/${name}`))
  // It takes seconds, and would be run for most mutants.
  .filter((file) => !file.endsWith("/scale_test.ts"));

const { imports } = JSON.parse(readFileSync("scripts/offline/import_map.json", "utf8"));
const standIns = Object.entries(imports).map(([name, path]) => [name, `./scripts/offline/${path}`]);

const project = JSON.parse(readFileSync("deno.json", "utf8"));
const entryPoints = Object.entries(project.exports).map(([subpath, path]) => [project.name + subpath.slice(1), path]);

await build({
  stdin: { contents: tests.map((file) => `import "${file}";`).join("\n"), resolveDir: "." },
  outfile: "suite.mjs",
  bundle: true,
  format: "esm",
  platform: "node",
  target: "node20",
  keepNames: true,
  ignoreAnnotations: true,
  inject: ["./scripts/mutation/deno_global.mjs"],
  alias: Object.fromEntries([...entryPoints, ...standIns]),
});
