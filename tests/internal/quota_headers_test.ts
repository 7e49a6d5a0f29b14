import { assertEquals } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { quotasIn } from "../../src/internal/quota_headers.ts";

function quotasWithReset(reset) {
  return quotasIn({ "x-ratelimit-remaining": "0", "x-ratelimit-reset": String(reset) });
}

Deno.test("what looks like parameters in the quoted name of a policy is ignored", () => {
  for (const name of ['"a;r=5;t=9;b"', '"a, b;r=5;t=9;c"', String.raw`"a\";r=5;t=9;b"`]) {
    assertEquals(quotasIn({ ratelimit: `${name};r=0;t=1` }), [{ remaining: 0, resetsIn: 1_000 }], name);
  }
});

Deno.test("a policy whose name is never closed reports no quota", () => {
  assertEquals(quotasIn({ ratelimit: '"burst;r=0;t=1' }), []);
});

Deno.test("a quoted string in place of a number makes a quota malformed", () => {
  for (const field of ['"burst";r="5";t=1', '"burst";r=0;t=1"s"']) assertEquals(quotasIn({ ratelimit: field }), []);
});

Deno.test("a policy may give its reset without saying how much is left", () => {
  assertEquals(quotasIn({ ratelimit: '"burst";t=2' }), [{ remaining: undefined, resetsIn: 2_000 }]);
});

Deno.test("a reset is a time in seconds from ten digits on, and in ms from thirteen", () => {
  using _time = new FakeTime(1e12 - 5_000);
  for (const reset of [1e9, 1e12]) assertEquals(quotasWithReset(reset), [{ remaining: 0, resetsIn: 5_000 }]);
});

Deno.test("a quota may last a leap year, and no longer", () => {
  const seconds = 366 * 86_400;
  assertEquals(quotasWithReset(seconds), [{ remaining: 0, resetsIn: seconds * 1_000 }]);
  assertEquals(quotasWithReset(seconds + 1), []);
});
