/** Suites install their tools on first use, from files that may run in parallel. */

import { assertEquals, assertRejects } from "@std/assert";
import { readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { run, scratchFolder } from "./support.ts";

const TOOLS = import.meta.resolve("../../scripts/lib/tools.ts");

/** As with the real npm, a package shows its version some time before its install has ended. */
const INSTALL = `
  echo started >> installs
  sleep 0.2
  mkdir -p node_modules/tool
  echo '{ "version": "1.0.0" }' > node_modules/tool/package.json
  echo > unpacked
  sleep 0.5
  echo works > node_modules/tool/program`;

function suiteWhoseNpmRuns(script) {
  const folder = scratchFolder();
  writeFileSync(join(folder, "package.json"), '{ "devDependencies": { "tool": "1.0.0" } }');
  writeFileSync(join(folder, "npm"), `#!/bin/sh\n${script}`, { mode: 0o755 });
  return {
    /** Starts a process that waits until the file `waitFor` exists, then asks for the tool and uses it. */
    useTool: ({ waitFor = "package.json" } = {}) =>
      run(
        folder,
        Deno.execPath(),
        "eval",
        `import { existsSync } from "node:fs";
        import { ensureInstalled } from ${JSON.stringify(TOOLS)};
        Deno.env.set("PATH", ${JSON.stringify(folder + delimiter)} + Deno.env.get("PATH"));
        while (!existsSync(${JSON.stringify(waitFor)})) await new Promise((resolve) => setTimeout(resolve, 5));
        ensureInstalled(".");
        console.log(Deno.readTextFileSync("node_modules/tool/program"));`,
      ),
    installs: () => readFileSync(join(folder, "installs"), "utf8").trim().split("\n").length,
  };
}

Deno.test("callers that ask for the same tools at once share one install", async () => {
  const suite = suiteWhoseNpmRuns(INSTALL);
  assertEquals(await Promise.all([suite.useTool(), suite.useTool(), suite.useTool()]), ["works", "works", "works"]);
  assertEquals(suite.installs(), 1);
});

Deno.test("a caller that comes half-way through an install waits for its end", async () => {
  const suite = suiteWhoseNpmRuns(INSTALL);
  assertEquals(await Promise.all([suite.useTool(), suite.useTool({ waitFor: "unpacked" })]), ["works", "works"]);
  assertEquals(suite.installs(), 1);
});

Deno.test("an install that fails is reported, and the next caller tries again", async () => {
  const suite = suiteWhoseNpmRuns(`[ -e installs ] || { echo started > installs; exit 1; }\n${INSTALL}`);
  await assertRejects(() => suite.useTool(), Error, "Command failed: npm ci");
  assertEquals(await suite.useTool(), "works");
  assertEquals(suite.installs(), 2);
});
