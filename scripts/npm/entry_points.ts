/** The package's entry points. `exports` in deno.json is the one list of them. */

import { posix } from "node:path";
import { readJson } from "../lib/project.ts";

export interface EntryPoint {
  /** Its key in `exports`, such as `./http`. */
  subpath: string;
  /** What a user imports, such as `@aid/async/http`. */
  specifier: string;
  /** Its TypeScript file, from the root. */
  source: string;
  /** Its minified single-file module, from the top of the package, if it has one. */
  browserFile: string | undefined;
}

/** The folders of the built package that hold its ES modules and its CommonJS modules. */
export type Flavour = "esm" | "script";

const BROWSER_FILES: Record<string, string> = {
  ".": "browser/async.min.js",
  "./http": "browser/http.min.js",
};

const { name, exports } = readJson<{ name: string; exports: Record<string, string> }>("deno.json");

export const ENTRY_POINTS: EntryPoint[] = Object.entries(exports).map(([subpath, source]) => ({
  subpath,
  specifier: posix.join(name, subpath),
  source,
  browserFile: BROWSER_FILES[subpath],
}));

/** Where a source file ends up, from the top of the package. */
export function builtFile(folder: Flavour | "workerd", source: string, extension = ".js"): string {
  return posix.join(folder, source.replace(/\.ts$/, extension));
}
