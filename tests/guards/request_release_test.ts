import { assertEquals, assertInstanceOf } from "@std/assert";
import { createBatcher, guard } from "@aid/async";
import { LostRequestError } from "../../src/internal/host.ts";
import { advance, fakeTime, flush } from "../support/time.ts";
import { first, hang, track } from "../support/calls.ts";
import { fakeHost } from "../support/requests.ts";

const MINUTE = 60_000;

const ABANDONED = {
  "a batch that has yet to be sent": () => createBatcher(hang, { delay: MINUTE }),
  "a hedged load that ignores its signal": () => guard(hang, { cache: { keyFn: first }, hedge: { delay: MINUTE } }),
  "a timed load that ignores its signal": () => guard(hang, { cache: { keyFn: first }, timeout: MINUTE }),
};

for (const [name, wrap] of Object.entries(ABANDONED)) {
  Deno.test(`on a host, a request is let go when its caller leaves ${name}`, async () => {
    using time = fakeTime();
    using host = fakeHost();
    const controller = new AbortController();
    const call = wrap();
    const request = host.begin(() => track(call("item", { signal: controller.signal })));
    await flush(time);
    controller.abort("left");
    await advance(time, 10);
    assertEquals(request.result, { error: "left" });
    assertEquals(request.heldBy, 0);
  });
}

Deno.test("an open batch whose request is cut off fails its callers, and later calls get a new batch", async () => {
  using time = fakeTime();
  using host = fakeHost();
  const load = createBatcher(first, { delay: MINUTE, maxSize: 3 });
  const opener = host.begin(() => track(load("a")));
  await flush(time);
  opener.cutOff();
  const joiner = host.begin(() => track(load("b")));
  await advance(time, MINUTE - 10_000);
  assertInstanceOf(joiner.result.error, LostRequestError);
  const later = host.begin(() => track(Promise.all([load("c"), load("d"), load("e")])));
  await advance(time, 10);
  assertEquals(later.result, { value: ["c", "d", "e"] });
});
