/** A small job through each SDK, in real time, against a quota that it is not told. */

import { assertEquals, assertGreater } from "@std/assert";
import { guard, mapSettled } from "@aid/async";
import { collect } from "../jobs/support.ts";
import { SDKS } from "./support/sdks.ts";
import { quota, startServer } from "./support/server.ts";

const ITEMS = 20;

for (const [name, sdk] of Object.entries(SDKS)) {
  Deno.test(`a paced job through ${name} loses no call`, async () => {
    await using server = await startServer(quota(10, 1_000, sdk.waitHeaders));
    const send = guard(sdk.connect(server.url), { pace: {}, retry: { maxRetries: 4 } });
    const results = await collect(mapSettled(Array(ITEMS).keys(), send, { concurrency: ITEMS }));

    assertEquals(results.filter(({ status }) => status === "rejected"), []);
    assertEquals(server.statuses.filter((status) => status === 200).length, ITEMS);
    assertGreater(server.statuses.length, ITEMS, "the quota refused some calls");
  });
}
