import { assertEquals } from "@std/assert";
import { createCacher, createSuperseder } from "@aid/async";
import { first, replace } from "../support/calls.ts";

const UNTIMED = { "cacher with no ttl": createCacher, "superseder with no maxWait": createSuperseder };

for (const [name, wrap] of Object.entries(UNTIMED)) {
  Deno.test(`a ${name} does not pay for reading the clock`, async () => {
    const call = wrap(first);
    await call("value");
    const { now } = Date;
    let reads = 0;
    using _now = replace(Date, "now", () => (reads++, now()));
    call("value");
    assertEquals(reads, 0);
  });
}
