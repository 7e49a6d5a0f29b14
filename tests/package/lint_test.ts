import { assertEquals, assertGreater } from "@std/assert";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { BUILD } from "../../scripts/lib/project.ts";
import { ensureInstalled } from "../../scripts/lib/tools.ts";
import { pack, run } from "./support.ts";

const here = import.meta.dirname!;
ensureInstalled(here);
const tarball = await pack();

Deno.test("publint finds no error or warning", async () => {
  await run(here, join(here, "node_modules/.bin/publint"), "run", tarball, "--strict");
});

Deno.test("attw finds the types right under every module resolution", async () => {
  await run(here, join(here, "node_modules/.bin/attw"), tarball, "--profile", "strict", "--no-definitely-typed");
});

Deno.test("the package declares no globals and has no polyfills", () => {
  const files = readdirSync(BUILD, { recursive: true, encoding: "utf8" }).filter((file) => file.endsWith(".d.ts"));
  assertGreater(files.length, 0);
  const isIntrusive = (file) =>
    /polyfill/.test(file) || /^declare global/m.test(readFileSync(join(BUILD, file), "utf8"));
  assertEquals(files.filter(isIntrusive), []);
});
