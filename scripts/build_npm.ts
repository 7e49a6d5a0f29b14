/** Builds the npm package into `npm/` with dnt. Where JSR is out of reach, `scripts/offline/build.ts` does the same. */

import { rmSync } from "node:fs";
import { build } from "@deno/dnt";
import { BUILD, readJson, ROOT } from "./lib/project.ts";
import { ENTRY_POINTS } from "./npm/entry_points.ts";
import { finishPackage } from "./npm/finish.ts";

const { name, version } = readJson<{ name: string; version: string }>("deno.json");

Deno.chdir(ROOT);
rmSync(BUILD, { recursive: true, force: true });
await build({
  entryPoints: ENTRY_POINTS.map(({ subpath, source }) => ({ name: subpath, path: source })),
  outDir: BUILD,
  shims: {},
  // A polyfill would change the globals of users' programs, and their types. The one for `import.meta` cannot be turned
  // off in a CommonJS build, but nothing uses that.
  polyfills: {
    arrayFindLast: false,
    arrayFromAsync: false,
    errorCause: false,
    objectHasOwn: false,
    promiseWithResolvers: false,
    stringReplaceAll: false,
  },
  test: false,
  typeCheck: "both",
  declaration: "inline",
  skipSourceOutput: true,
  skipNpmInstall: true,
  compilerOptions: { target: "ES2022", lib: ["ES2022", "DOM"] },
  // finishPackage() replaces the manifest that dnt writes.
  package: { name, version },
});
await finishPackage();
