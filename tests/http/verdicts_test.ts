import { assertEquals } from "@std/assert";
import {
  endingOfResponse,
  errorTypeOfResponse,
  isMalformed,
  isThrottling,
  serverDirection,
} from "../../src/http/verdicts.ts";
import { reply } from "./support.ts";

Deno.test("only a TypeError says that a request is malformed, whatever its code", () => {
  const code = "ERR_INVALID_ARG_TYPE";
  assertEquals(isMalformed(Object.assign(new TypeError("bad header"), { code })), true);
  assertEquals(isMalformed(Object.assign(new Error("the proxy broke"), { code })), false);
});

Deno.test("to an adaptive limit a 429 is a refusal, a 5xx a failure, and another 4xx a success", () => {
  assertEquals(endingOfResponse(reply(429)), "refused");
  assertEquals(endingOfResponse(reply(500)), "failed");
  assertEquals(endingOfResponse(reply(404)), "succeeded");
});

Deno.test("a 503 is throttling if a spent quota has yet to be renewed", () => {
  const unavailable = (remaining, reset) => reply(503, { "ratelimit": `remaining=${remaining}, reset=${reset}` });
  assertEquals(isThrottling(unavailable(0, 5)), true);
  assertEquals(isThrottling(unavailable(0, 0)), false);
  assertEquals(isThrottling(unavailable(1, 5)), false);
});

Deno.test("x-should-retry is heeded from status 400 up", () => {
  const headers = { "x-should-retry": "true" };
  assertEquals(serverDirection(reply(399, headers)), undefined);
  assertEquals(serverDirection(reply(400, headers)), true);
});

Deno.test("a status is an error.type from 400 up", () => {
  assertEquals(errorTypeOfResponse(reply(399)), undefined);
  assertEquals(errorTypeOfResponse(reply(400)), "400");
});
