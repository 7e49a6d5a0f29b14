/** Compiles `tests/types` against the packed package, on the oldest compiler that it supports and on newer ones. */

import { assert } from "@std/assert";
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT, writeJson } from "../../scripts/lib/project.ts";
import { ensureInstalled } from "../../scripts/lib/tools.ts";
import { ENTRY_POINTS } from "../../scripts/npm/entry_points.ts";
import { installFrom, pack, run } from "./support.ts";

const here = import.meta.dirname!;
ensureInstalled(here);

/** 5.3 is the last version with no global `NoInfer`. */
const COMPILERS = {
  "TypeScript 5.0": join(here, "node_modules/typescript5.0"),
  "TypeScript 5.3": join(here, "node_modules/typescript5.3"),
  "the current TypeScript": join(ROOT, "node_modules/typescript"),
};

/**
 * `import` and `require` each lead to a copy of the same declarations, so one platform for each covers them both. The
 * platform is where `AbortSignal`, `fetch` and the like come from.
 */
const CONSUMERS = {
  browser: { type: "module", globals: { lib: ["es2020", "dom"], types: [] } },
  node: {
    type: "commonjs",
    globals: { lib: ["es2020"], types: ["node"], typeRoots: [join(ROOT, "node_modules/@types")] },
  },
};

/** `skipLibCheck` is off. It changes no type, and would only hide the errors in the package's declarations. */
const OPTIONS = {
  target: "es2020",
  module: "node16",
  strict: true,
  noEmit: true,
  allowImportingTsExtensions: true,
  skipDefaultLibCheck: true,
  paths: { "@std/testing/types": ["./std_types.ts"] },
};

const project = await installFrom(await pack());

for (const [name, { type, globals }] of Object.entries(CONSUMERS)) {
  const folder = join(project, name);
  cpSync(join(ROOT, "tests/types"), folder, { recursive: true });
  cpSync(join(ROOT, "scripts/offline/std/types.ts"), join(folder, "std_types.ts"));
  writeFileSync(join(folder, "deno.d.ts"), "declare const Deno: { test(name: string, body: () => unknown): void };");
  const exports = ENTRY_POINTS.map(({ specifier }, index) => `export * as entry${index} from "${specifier}";`);
  writeFileSync(join(folder, "entry_points.ts"), exports.join("\n"));
  writeJson(join(folder, "package.json"), { type });
  writeJson(join(folder, "tsconfig.json"), { compilerOptions: { ...OPTIONS, ...globals } });
}

for (const [version, compiler] of Object.entries(COMPILERS)) {
  Deno.test(`the type tests compile on ${version}, with lib es2020 and either DOM or @types/node`, async () => {
    const compile = (name: string) => run(project, "node", join(compiler, "bin/tsc"), "--project", name);
    const results = await Promise.allSettled(Object.keys(CONSUMERS).map(compile));
    const errors = results.flatMap((result) => result.status === "rejected" ? [result.reason.message] : []);
    assert(errors.length === 0, errors.join("\n"));
  });
}

// Only the compiler's own `NoInfer` passes this. The stand-in that older compilers get does not.
Deno.test("on the current TypeScript, a generic helper needs no cast and no return type", async () => {
  const program = `
    import { type AsyncFn, createRetryer } from "@aid/async";
    export const harden = <F extends AsyncFn>(fn: F) => createRetryer(fn);
    export function hardenMethod<Api extends Record<string, AsyncFn>, Key extends keyof Api>(api: Api, key: Key) {
      api[key] = createRetryer(api[key]);
    }`;
  writeFileSync(join(project, "helpers.mts"), program);
  const flags = ["--strict", "--module", "node16", "--skipLibCheck", "--declaration", "--emitDeclarationOnly"];
  await run(project, "node", join(COMPILERS["the current TypeScript"], "bin/tsc"), ...flags, "helpers.mts");
});
