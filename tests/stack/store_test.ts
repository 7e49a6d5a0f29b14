import { assertEquals, assertThrows } from "@std/assert";
import { guard, inspect } from "../../mod.ts";
import { counter } from "../support/calls.ts";

Deno.test("with a store of undefined a guard is local, and ignores the options of sharing", async () => {
  const sharing = { store: undefined, name: "own", whenDown: "reject", onRecover() {} };
  const get = guard(counter(), {
    cache: { ...sharing, keyFn: (id) => id, codec: JSON, local: { ttl: 1 } },
    breaker: sharing,
    limit: { ...sharing, concurrency: 1 },
    rateLimit: [{ ...sharing, limit: 1, interval: 1 }],
  });
  assertEquals([await get("ada"), await get("ada")], [1, 1]);
  assertEquals(inspect(get)[0], { guard: "cacher", size: 1 });
  assertThrows(() => guard(get, { breaker: { ...sharing, minCall: 1 } }), TypeError, "minCall is not an option");
});

Deno.test("a store must be one, and the options of sharing need it", () => {
  const wrap = (breaker) => () => guard(counter(), { name: "a", breaker });
  assertThrows(wrap({ store: new Map() }), TypeError, "a: guard: breaker.store must be what createRedisGuards");
  assertThrows(wrap({ whenDown: "reject" }), TypeError, "breaker.whenDown is not an option");
});
