import { assertEquals } from "@std/assert";
import { createPacer } from "@aid/async";
import { waitInHeaders } from "../../src/guards/pacer/throttle.ts";
import { fakeTime } from "../support/time.ts";
import { outcome, recorder, throwing } from "../support/calls.ts";

async function isThrottled(error, options?) {
  const onEvent = recorder();
  await outcome(createPacer(throwing(error), { ...options, onEvent })());
  return onEvent.types().includes("throttled");
}

const SHAPES = {
  "status and headers": (status, headers) => ({ status, headers: new Headers(headers) }),
  "statusCode and responseHeaders": (statusCode, responseHeaders) => ({ statusCode, responseHeaders }),
  "a response with a status": (status, headers) => ({ status: "error", response: { status, headers } }),
  "a response with a statusCode": (statusCode, headers) => ({ response: { statusCode, headers } }),
  "$metadata and $response": (httpStatusCode, headers) => ({ $metadata: { httpStatusCode }, $response: { headers } }),
};

for (const [name, shaped] of Object.entries(SHAPES)) {
  Deno.test(`a pacer knows 429, 529 and a 503 with a wait, on an error that has ${name}`, async () => {
    const throttling = async (headers) => {
      const statuses = [200, 400, 403, 404, 429, 500, 503, 529];
      const verdicts = await Promise.all(statuses.map((status) => isThrottled(shaped(status, headers))));
      return statuses.filter((_, index) => verdicts[index]);
    };
    assertEquals(await throttling({}), [429, 529]);
    assertEquals(await throttling({ "retry-after": "0" }), [429, 503, 529]);
    assertEquals(waitInHeaders(shaped(429, { "retry-after": "2" })), 2_000);
  });
}

Deno.test("a pacer takes nothing else for throttling", async () => {
  for (const error of [undefined, null, 429, "429", { status: "429" }, { code: 429 }, new Error("429")]) {
    assertEquals(await isThrottled(error), false);
  }
});

Deno.test("a 503 is throttling if the user's retryAfter finds a wait in it", async () => {
  const retryAfter = ({ wait }) => wait;
  assertEquals(await isThrottled({ status: 503, wait: 5 }, { retryAfter }), true);
  assertEquals(await isThrottled({ status: 503, headers: { "retry-after": "1" } }, { retryAfter }), false);
});

const NOW = Date.UTC(2030, 0, 1, 12);
const dateIn = (ms) => new Date(NOW + ms).toUTCString();

const WAITS = [
  [{ "retry-after": "2" }, 2_000],
  [{ "Retry-After": " 1.5 " }, 1_500],
  [{ "retry-after": 3 }, 3_000],
  [{ "retry-after": ["4", "9"] }, 4_000],
  [{ "retry-after-ms": "250.5", "retry-after": "1" }, 250.5],
  [{ "retry-after-ms": "soon", "retry-after": "1" }, 1_000],
  [{ "retry-after": dateIn(30_000) }, 30_000],
  [{ "retry-after": dateIn(30_000), date: dateIn(25_000) }, 5_000],
  [{ "retry-after": dateIn(-30_000) }, 0],
  [{ "retry-after": "1", "ratelimit-reset": "9" }, 1_000],
  [{ "ratelimit-reset": "9" }, 9_000],
  [{ "x-ratelimit-reset": "9.5", "x-ratelimit-remaining": "0" }, 9_500],
  [{ "x-ratelimit-reset": String(NOW / 1000 + 40), "x-ratelimit-remaining": "0" }, 40_000],
  [{ "x-ratelimit-reset": String(NOW + 40_000), date: dateIn(10_000) }, 30_000],
  [{ "x-ratelimit-reset": "9", "x-ratelimit-remaining": "1" }, undefined],
  [{ "ratelimit-reset": "9", "ratelimit-remaining": "1" }, undefined],
  ...["-1", "1e3", "0x10", "1,2", "2s", "", "Infinity"].map((text) => [{ "retry-after": text }, undefined]),
  [{ "retry-after": {} }, undefined],
  [{ get: throwing("broken") }, undefined],
  ["retry-after: 1", undefined],
];

Deno.test("a pacer reads the wait from the headers, and ignores what is malformed", () => {
  using time = fakeTime();
  time.now = NOW;
  assertEquals(WAITS.map(([headers]) => [headers, waitInHeaders({ headers })]), WAITS);
});
