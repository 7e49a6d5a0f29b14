import { assertEquals } from "@std/assert";
import { SUITE } from "./support/clients.ts";

Deno.test("the clients' own types fit createRedisGuards, those of clusters included", async () => {
  const args = ["check", "--quiet", "support/client_types.ts"];
  const { success, stderr } = await new Deno.Command(Deno.execPath(), { args, cwd: SUITE }).output();
  assertEquals(new TextDecoder().decode(stderr), "");
  assertEquals(success, true);
});
