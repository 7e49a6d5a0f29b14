import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { readJson, ROOT } from "../../scripts/lib/project.ts";
import { ENTRY_POINTS } from "../../scripts/npm/entry_points.ts";
import { commitToGit, installFrom, pack, run } from "./support.ts";

const ORIGINS = { "npm pack": pack, "git": commitToGit };

/** How a module of each kind loads the package. */
const LOADERS = {
  import: { extension: "mjs", load: (specifier: string) => `await import("${specifier}")` },
  require: { extension: "cjs", load: (specifier: string) => `require("${specifier}")` },
};

/** Runs a program on Node in the project, and parses the JSON that it prints. */
async function runProgram(project: string, extension: string, program: string): Promise<unknown> {
  writeFileSync(join(project, `main.${extension}`), program);
  // Recent versions of Node can require an ES module, which would hide a missing CommonJS copy.
  return JSON.parse(await run(project, "node", "--no-experimental-require-module", `main.${extension}`));
}

for (const [origin, makeSpec] of Object.entries(ORIGINS)) {
  let installing: Promise<string> | undefined;
  const install = () => installing ??= makeSpec().then(installFrom);

  Deno.test(`from ${origin}: the package brings no other with it`, async () => {
    const folders = readdirSync(join(await install(), "node_modules")).filter((name) => !name.startsWith("."));
    assertEquals(folders, ["@aid"]);
  });

  for (const [way, { extension, load }] of Object.entries(LOADERS)) {
    Deno.test(`from ${origin}: ${way} gives every entry point the exports of its source`, async () => {
      for (const { specifier, source } of ENTRY_POINTS) {
        const program = `console.log(JSON.stringify(Object.keys(${load(specifier)}).sort()));`;
        const expected = Object.keys(await import(pathToFileURL(join(ROOT, source)).href)).sort();
        assertEquals(await runProgram(await install(), extension, program), expected, specifier);
      }
    });

    Deno.test(`from ${origin}: guards loaded by ${way} share and retry a call`, async () => {
      const program = `
        const { createDeduper, createRetryer } = ${load("@aid/async")};
        let attempts = 0;
        const read = createDeduper(createRetryer(async () => {
          if (++attempts === 1) throw new Error("flaky");
          return "value";
        }));
        Promise.all([read(), read()]).then((values) => console.log(JSON.stringify({ values, attempts })));`;
      assertEquals(await runProgram(await install(), extension, program), { values: ["value", "value"], attempts: 2 });
    });
  }

  Deno.test(`from ${origin}: the ESM and CommonJS copies agree on CODE_TIMED_OUT`, async () => {
    const program = `
      const cjs = require("@aid/async");
      import("@aid/async").then(async (esm) => {
        const reason = await cjs.createTimekeeper(() => new Promise(() => {}), { timeout: 1 })().catch((e) => e);
        const separate = esm.createTimekeeper !== cjs.createTimekeeper;
        console.log(JSON.stringify({ separate, agree: reason === esm.CODE_TIMED_OUT }));
      });`;
    assertEquals(await runProgram(await install(), "cjs", program), { separate: true, agree: true });
  });

  Deno.test(`from ${origin}: each copy knows the other's refusals, and no lookalike`, async () => {
    const program = `
      const cjs = require("@aid/async");
      import("@aid/async").then(async (esm) => {
        async function state({ createBreaker, inspect }, error) {
          const call = createBreaker(() => Promise.reject(error), { minCalls: 1 });
          await call().catch(() => {});
          return inspect(call)[0].state;
        }
        console.log(JSON.stringify({
          ofEsm: await state(cjs, new esm.QueueFullError()),
          ofCjs: await state(esm, new cjs.QueueFullError()),
          lookalike: await state(esm, Object.assign(new Error(), new cjs.QueueFullError())),
        }));
      });`;
    const states = await runProgram(await install(), "cjs", program);
    assertEquals(states, { ofEsm: "closed", ofCjs: "closed", lookalike: "open" });
  });

  Deno.test(`from ${origin}: the declarations compile for ESM and CommonJS consumers`, async () => {
    const project = await install();
    const program = `
      ${ENTRY_POINTS.map(({ specifier }, index) => `export * as entry${index} from "${specifier}";`).join("\n")}
      import { createRetryer } from "@aid/async";
      const measure = createRetryer(async (text: string) => text.length);
      export const length: Promise<number> = measure("text");
      // @ts-expect-error: the parameter is a string
      measure(1);`;
    const files = ["consumer.mts", "consumer.cts"];
    for (const file of files) writeFileSync(join(project, file), program);

    const tsc = [join(ROOT, "node_modules/typescript/bin/tsc"), "--noEmit", "--strict", "--module", "node16", ...files];
    const browserTypes = ["--lib", "es2022,dom"];
    const nodeTypes = ["--lib", "es2022", "--types", "node", "--typeRoots", join(ROOT, "node_modules/@types")];
    await Promise.all([browserTypes, nodeTypes].map((types) => run(project, "node", ...tsc, ...types)));
  });

  Deno.test(`from ${origin}: unpkg and jsdelivr name a module that has a source map`, async () => {
    const folder = join(await install(), "node_modules/@aid/async");
    const { unpkg, jsdelivr } = readJson<Record<string, string>>(join(folder, "package.json"));
    assertEquals(jsdelivr, unpkg);
    const file = join(folder, unpkg);
    assertStringIncludes(readFileSync(file, "utf8"), `//# sourceMappingURL=${unpkg.split("/").at(-1)}.map`);
    const { sourcesContent } = readJson<{ sourcesContent: string[] }>(`${file}.map`);
    assert(sourcesContent.some((source) => source.includes("export function createRetryer")));
  });
}
