import { assertEquals } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { createFetch } from "../../src/http/mod.ts";
import { outcomeWithin } from "../support/calls.ts";
import { A, mock, reply, slow } from "./support.ts";

const NOW = Date.UTC(2026, 10, 6, 8, 49, 30);
const BACKOFF = 77;

/** How long the retry waits after a 429 with this `Retry-After`, or "returned" if that comes back at once, readable. */
async function waitFor(value, { retry = {}, headers = {}, latency = 0, now = NOW, ...options } = {}) {
  using time = new FakeTime(now);
  const fetch = mock(slow(latency, reply(429, { "retry-after": value, ...headers })), 200);
  const guarded = createFetch({ ...options, fetch, retry: { retryDelays: [BACKOFF], ...retry } });
  const seen = await outcomeWithin(time, 2 ** 31 - 1, guarded(A));
  if (seen.value.ok) return fetch.times[1] - now - latency;
  assertEquals([await seen.value.text(), seen.at - now, fetch.calls.length], ["body 429", latency, 1]);
  return "returned";
}

Deno.test("Retry-After in seconds takes the place of the backoff", async () => {
  assertEquals([await waitFor("3"), await waitFor("0"), await waitFor("007")], [3_000, 0, 7_000]);
});

Deno.test("Retry-After may be a date in each of HTTP's three forms", async () => {
  assertEquals(await waitFor("Fri, 06 Nov 2026 08:49:37 GMT"), 7_000);
  assertEquals(await waitFor("Friday, 06-Nov-26 08:49:37 GMT"), 7_000);
  assertEquals(await waitFor("Fri Nov  6 08:49:37 2026"), 7_000);
  assertEquals(await waitFor("Mon Nov 16 08:49:37 2026", { now: NOW + 10 * 86_400_000 }), 7_000);
});

Deno.test("a Retry-After date in the past means no wait, and a leap second is understood", async () => {
  assertEquals(await waitFor("Sun, 06 Nov 1994 08:49:37 GMT"), 0);
  assertEquals(await waitFor("Fri, 06 Nov 2026 08:49:60 GMT"), 30_000);
});

Deno.test("a two-digit year is never more than 50 years ahead", async () => {
  assertEquals(await waitFor("Friday, 06-Nov-76 08:49:00 GMT"), "returned");
  assertEquals(await waitFor("Sunday, 06-Nov-77 08:49:00 GMT"), 0);
  assertEquals(await waitFor("Friday, 01-Jan-00 00:00:01 GMT", { now: Date.UTC(2100, 0, 1) - 1_000 }), 2_000);
});

Deno.test("a Retry-After date is measured from the response's Date, when that is valid", async () => {
  const value = "Fri, 06 Nov 2026 07:00:05 GMT";
  assertEquals(await waitFor(value, { headers: { date: "Fri, 06 Nov 2026 07:00:00 GMT" } }), 5_000);
  assertEquals(await waitFor(value, { headers: { date: "yesterday" } }), 0);
});

Deno.test("a malformed Retry-After is ignored", async () => {
  const malformed = ["", "soon", "-1", "+1", "1.", ".5", "1e3", "0x10", "5s", "1, 2", "2026-11-06T08:49:37Z"];
  const dates = [
    "Fri, 06 Nov 2026 08:49:37 PST",
    "Fri, 6 Nov 2026 08:49:37 GMT",
    "Fri, 31 Nov 2026 08:49:37 GMT",
    "Fri, 00 Nov 2026 08:49:37 GMT",
    "Fri, 06 Nvo 2026 08:49:37 GMT",
    "Fri, 06 Nov 2026 24:00:00 GMT",
    "Fri, 06 Nov 2026 08:60:00 GMT",
    "Fri, 06 Nov 2026 08:49 GMT",
    "Fry, 06 Nov 2026 08:49:37 GMT",
  ];
  for (const value of [...malformed, ...dates]) assertEquals(await waitFor(value), BACKOFF, value);
});

Deno.test("a response that asks for more than maxRetryAfter is returned at once", async () => {
  assertEquals([await waitFor("60"), await waitFor("61")], [60_000, "returned"]);
  assertEquals(await waitFor("9".repeat(400)), "returned");
  assertEquals(await waitFor("2", { retry: { maxRetryAfter: 1_999 } }), "returned");
  assertEquals(await waitFor("3600", { retry: { maxRetryAfter: Infinity } }), 3_600_000);
  assertEquals(await waitFor("soon", { retry: { maxRetryAfter: 0 } }), BACKOFF);
});

Deno.test("a response that asks for more than the deadline leaves is returned at once", async () => {
  assertEquals(await waitFor("2", { deadline: 2_501, latency: 500 }), 2_000);
  assertEquals(await waitFor("2", { deadline: 2_500, latency: 500 }), "returned");
});
