/** Runs `runners/specs` against the packed package, in Jest and in Vitest. */

import { assertEquals, assertGreater } from "@std/assert";
import { cpSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { ensureInstalled } from "../../scripts/lib/tools.ts";
import { installFrom, pack, run } from "./support.ts";

const RUNNERS = join(import.meta.dirname!, "runners");
ensureInstalled(RUNNERS, "--ignore-scripts");

const project = await installFrom(await pack());
cpSync(join(RUNNERS, "specs"), project, { recursive: true });
// The project finds the runners and the polyfills one folder up.
symlinkSync(join(RUNNERS, "node_modules"), join(project, "../node_modules"), "junction");

function jest(config: object, ...files: string[]): string[] {
  const options = { rootDir: project, testMatch: files.map((file) => `**/${file}`), transform: {}, ...config };
  return ["jest", "--runInBand", "--json", "--config", JSON.stringify(options)];
}

const VITEST = ["vitest", "run", "vitest.test.mjs", "--reporter=default", "--reporter=json"];
const JSDOM = { testEnvironment: "jsdom", testEnvironmentOptions: { url: "http://127.0.0.1/" } };

const COMMANDS = {
  "Jest": jest({}, "jest.test.cjs"),
  "Jest with fake timers from the start": jest({ fakeTimers: { enableGlobally: true } }, "jest.test.cjs"),
  "Jest with jsdom": jest(JSDOM, "jest.test.cjs", "page.test.cjs"),
  "Vitest": VITEST,
  "Vitest with jsdom": [...VITEST, "--environment=jsdom"],
};

for (const [name, [runner, ...args]] of Object.entries(COMMANDS)) {
  Deno.test(`a user's tests pass in ${name}`, async () => {
    const report = join(project, `${name}.json`);
    await run(project, join(RUNNERS, "node_modules/.bin", runner), ...args, `--outputFile=${report}`);
    const { numPassedTests, numTotalTests } = JSON.parse(readFileSync(report, "utf8"));
    assertGreater(numTotalTests, 0);
    assertEquals(numPassedTests, numTotalTests);
  });
}
