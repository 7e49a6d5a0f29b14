/** What a pacer with no options makes of the errors that real SDKs throw. */

import { assert, assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { createPacer } from "@aid/async";
import { recorder } from "../support/calls.ts";
import { SDKS } from "./support/sdks.ts";
import { startServer } from "./support/server.ts";

/** The server's clock, which is years from ours. */
const DATE = "Wed, 01 Jan 2020 00:00:00 GMT";
const DATE_IN_SECONDS = Date.parse(DATE) / 1_000;

/** How far a pause may be from the wait that was told, in ms. */
const TOLERANCE = 250;

const THROTTLING = {
  "429 with Retry-After in seconds": { status: 429, headers: { "Retry-After": "7" }, wait: 7_000 },
  "429 with a fractional Retry-After": { status: 429, headers: { "Retry-After": "7.5" }, wait: 7_500 },
  "429 with Retry-After as a date": {
    status: 429,
    headers: { Date: DATE, "Retry-After": "Wed, 01 Jan 2020 00:00:09 GMT" },
    wait: 9_000,
  },
  "429 with retry-after-ms": { status: 429, headers: { "retry-after-ms": "6400", "Retry-After": "7" }, wait: 6_400 },
  "429 with a spent quota's reset in seconds": {
    status: 429,
    headers: { "RateLimit-Remaining": "0", "RateLimit-Reset": "8" },
    wait: 8_000,
  },
  "429 with a spent quota's reset as a time": {
    status: 429,
    headers: { Date: DATE, "X-RateLimit-Remaining": "0", "X-RateLimit-Reset": String(DATE_IN_SECONDS + 8) },
    wait: 8_000,
  },
  "529 with Retry-After": { status: 529, headers: { "Retry-After": "7" }, wait: 7_000 },
  "503 with Retry-After": { status: 503, headers: { "Retry-After": "7" }, wait: 7_000 },
  "a bare 429": { status: 429 },
  "a bare 529": { status: 529 },
};

const NOT_THROTTLING = {
  "a 500": { status: 500 },
  "a 500 with Retry-After": { status: 500, headers: { "Retry-After": "7" } },
  "a 404": { status: 404 },
  "a bare 503": { status: 503 },
  "a 503 with quota left": { status: 503, headers: { "X-RateLimit-Remaining": "9", "X-RateLimit-Reset": "8" } },
};

/** Makes one paced call that the server answers with `reply`. Gives the caller's error and the pacer's events. */
async function callOnce(sdk, reply, options = {}) {
  await using server = await startServer(() => reply);
  const onEvent = recorder();
  const error = await assertRejects(createPacer(sdk.connect(server.url), { ...options, onEvent }));
  assertEquals(server.statuses, [reply.status], "the SDK makes one request");
  return { error, events: onEvent.events };
}

function assertThrottled({ error, events }, wait) {
  assertEquals(events.map(({ type, guard }) => ({ type, guard })), [{ type: "throttled", guard: "pacer" }]);
  const [event] = events;
  assertStrictEquals(event.error, error);
  if (wait !== undefined) assert(Math.abs(event.pause - wait) <= TOLERANCE, `It paused ${event.pause} ms, not ${wait}`);
}

for (const [name, sdk] of Object.entries(SDKS)) {
  for (const [title, reply] of Object.entries(THROTTLING)) {
    Deno.test(`from ${name}, ${title} is throttling`, async () => {
      assertThrottled(await callOnce(sdk, reply), reply.wait);
    });
  }

  for (const [title, reply] of Object.entries(NOT_THROTTLING)) {
    Deno.test(`from ${name}, ${title} is not throttling`, async () => {
      assertEquals((await callOnce(sdk, reply)).events, []);
    });
  }
}

Deno.test("GitHub's 403 for a spent quota needs isThrottled, and its wait is then read by default", async () => {
  const headers = { Date: DATE, "X-RateLimit-Remaining": "0", "X-RateLimit-Reset": String(DATE_IN_SECONDS + 8) };
  const reply = { status: 403, headers };
  assertEquals((await callOnce(SDKS.Octokit, reply)).events, []);
  const isThrottled = (error) => error.response?.headers["x-ratelimit-remaining"] === "0";
  assertThrottled(await callOnce(SDKS.Octokit, reply, { isThrottled }), 8_000);
});
