import { assertEquals } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { createFetch } from "../../src/http/mod.ts";
import { outcomeWithin } from "../support/calls.ts";
import { A, mock, reply, slow } from "./support.ts";

const NOW = Date.UTC(2026, 10, 6, 8, 49, 30);
const BACKOFF = 77;

/**
 * How long the retry waits after a response with this `Retry-After`, or "returned" if that comes back at once,
 * readable.
 */
async function waitFor(value, { status = 429, retry = {}, headers = {}, latency = 0, now = NOW, ...options } = {}) {
  using time = new FakeTime(now);
  const fetch = mock(slow(latency, reply(status, { "retry-after": value, ...headers })), 200);
  const guarded = createFetch({ ...options, fetch, retry: { retryDelays: [BACKOFF], ...retry } });
  const seen = await outcomeWithin(time, 2 ** 31 - 1, guarded(A));
  if (seen.value.ok) return fetch.times[1] - now - latency;
  assertEquals(await seen.value.text(), `body ${status}`);
  assertEquals(seen.at - now, latency);
  assertEquals(fetch.calls.length, 1);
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

/** The same for a response that has these headers, and no `Retry-After`. */
function waitWith(headers, options = {}) {
  return waitFor("", { ...options, headers });
}

Deno.test("Retry-After may have a fraction, and retry-after-ms comes before it", async () => {
  assertEquals([await waitFor("2.0"), await waitFor("0.25"), await waitFor("4.35")], [2_000, 250, 4_350]);
  assertEquals(await waitFor("2", { status: 503, headers: { "retry-after-ms": "1500" } }), 1_500);
  assertEquals(await waitFor("2", { headers: { "retry-after-ms": "-1500" } }), 2_000);
  assertEquals(await waitWith({ "retry-after-ms": "60001" }), "returned");
});

const SPENT_FOR_7_SECONDS = [
  { "x-ratelimit-remaining": "0", "x-ratelimit-reset": "7" },
  { "x-ratelimit-remaining": "0", "x-ratelimit-reset": String(NOW / 1_000 + 7) },
  { "x-ratelimit-remaining": "0", "x-ratelimit-reset": String(NOW + 7_000) },
  { "ratelimit-remaining": "0", "ratelimit-reset": "7" },
  { ratelimit: "limit=100, remaining=0, reset=7" },
  { ratelimit: '"default";r=0;t=7' },
  { ratelimit: '"burst"; r=0; t=2, "minute";t=7;pk=:YQ==:;r=0, "day";r=80;t=900' },
  { ratelimit: '"a\\", b;r=0;t=50";r=0;t=7' },
  { ratelimit: '"gateway";r=9;t=50', "x-ratelimit-remaining": "0", "x-ratelimit-reset": "7" },
];

Deno.test("a retry waits for a spent quota, in each form, unless Retry-After says otherwise", async () => {
  for (const headers of SPENT_FOR_7_SECONDS) {
    const waits = [await waitWith(headers), await waitWith(headers, { status: 503 }), await waitFor("1", { headers })];
    assertEquals(waits, [7_000, 7_000, 1_000], JSON.stringify(headers));
  }
});

Deno.test("the reset of a quota that is not known to be spent counts only on a 429", async () => {
  for (const headers of [{ "x-ratelimit-reset": "7" }, { ratelimit: '"tokens";r=5;t=7' }]) {
    assertEquals([await waitWith(headers), await waitWith(headers, { status: 503 })], [7_000, BACKOFF]);
  }
});

Deno.test("a distant reset ends the retries if its quota is spent, and is ignored if some is left", async () => {
  const hourly = (remaining) => ({ "x-ratelimit-remaining": remaining, "x-ratelimit-reset": "3600" });
  assertEquals([await waitWith(hourly("0")), await waitWith(hourly("4999"))], ["returned", BACKOFF]);
  assertEquals(await waitWith({ ratelimit: '"tokens";r=5;t=7' }, { deadline: 5_000 }), BACKOFF);
  assertEquals(await waitWith({ "x-ratelimit-reset": "900" }), "returned");
});

Deno.test("a reset as a time is measured on our clock only if the response's Date agrees with that", async () => {
  const at = (date) => ({ "x-ratelimit-reset": String(NOW / 1_000 + 7), date: new Date(date).toUTCString() });
  assertEquals(await waitWith(at(NOW), { now: NOW + 400 }), 6_600);
  assertEquals(await waitWith(at(NOW), { now: NOW + 1_000 }), 7_000);
  assertEquals(await waitWith(at(NOW), { now: NOW - 1 }), 7_000);
});

Deno.test("a reset that is negative, past, absurd or malformed leaves the backoff", async () => {
  const resets = ["-7", "0", "7s", "1e3", "NaN", "7, 8", "9".repeat(400), String(NOW / 1_000 - 7)];
  const fields = ['"a";r=0;t=-7', '"a";r=-1;t=7', '"a";r=0', '"a;r=0;t=7', "remaining=0, reset=soon", ";;,,=="];
  const all = [
    ...resets.map((reset) => ({ "x-ratelimit-remaining": "0", "x-ratelimit-reset": reset })),
    ...fields.map((ratelimit) => ({ ratelimit })),
  ];
  for (const headers of all) {
    assertEquals(
      [await waitWith(headers), await waitWith(headers, { status: 503 })],
      [BACKOFF, BACKOFF],
      JSON.stringify(headers),
    );
  }
});
