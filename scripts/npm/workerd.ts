/** Writes the modules that npm's `workerd` export condition leads to. Each calls `setWaitUntil` and is then the ESM copy. */

import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import { BUILD, writeJson } from "../lib/project.ts";
import { builtFile, ENTRY_POINTS } from "./entry_points.ts";

const SET_UP = "workerd/set_up.js";

function write(file: string, lines: string[]): void {
  mkdirSync(dirname(join(BUILD, file)), { recursive: true });
  writeFileSync(join(BUILD, file), `${lines.join("\n")}\n`);
}

/** The specifier by which one built file imports another. */
function specifier(from: string, to: string): string {
  return JSON.stringify(`./${posix.relative(posix.dirname(from), to)}`.replace("./../", "../"));
}

export function writeWorkerdModules(): void {
  write(SET_UP, [
    "// An older workerd has no `waitUntil` here, and importing it by name would fail.",
    'import * as workers from "cloudflare:workers";',
    `import { setWaitUntil } from ${specifier(SET_UP, builtFile("esm", "src/core/serverless/set_wait_until.ts"))};`,
    "setWaitUntil(workers.waitUntil);",
  ]);
  for (const { source } of ENTRY_POINTS) {
    const file = builtFile("workerd", source);
    write(file, [`import ${specifier(file, SET_UP)};`, `export * from ${specifier(file, builtFile("esm", source))};`]);
  }
  writeJson(join(BUILD, "workerd/package.json"), { type: "module", sideEffects: true });
}
