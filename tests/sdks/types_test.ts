import { join } from "node:path";
import { assertEquals } from "@std/assert";
import { ROOT } from "../../scripts/lib/project.ts";
import { ensureBuilt } from "../../scripts/npm/ensure_built.ts";
import { SUITE } from "./support/sdks.ts";

ensureBuilt();

for (const lib of ["es2022", "es2022,dom"]) {
  Deno.test(`createFetch takes undici's fetch and node-fetch, and SDKs take it, with lib ${lib}`, async () => {
    const flags = ["--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext", "--types", "node", "--lib", lib];
    const args = [join(ROOT, "node_modules/typescript/bin/tsc"), ...flags, "support/fetch_types.ts"];
    const { success, stdout } = await new Deno.Command("node", { args, cwd: SUITE }).output();
    assertEquals(new TextDecoder().decode(stdout), "");
    assertEquals(success, true);
  });
}
