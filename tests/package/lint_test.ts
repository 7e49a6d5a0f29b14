import { join } from "node:path";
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
