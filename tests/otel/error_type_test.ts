import { assertEquals } from "@std/assert";
import { guard } from "@aid/async";
import { createTelemetry } from "@aid/async/otel";
import { errorTypeOf } from "../../src/otel/error_type.ts";
import { advance, fakeTime } from "../support/time.ts";
import { refusing } from "../support/throttling.ts";
import { tracing } from "./support/sdk.ts";

Deno.test("the name of a thrown object that is no Error is not recorded, since it may be a user's", () => {
  assertEquals(errorTypeOf({ name: "Ada" }), "_OTHER");
});

Deno.test("an Error whose name is no string still has an error.type", () => {
  assertEquals(errorTypeOf(Object.assign(new Error(), { name: undefined })), "_OTHER");
});

Deno.test("an event on a span has an error.type only if it carries an Error", async () => {
  using time = fakeTime();
  const { tracer, spans } = tracing();
  const telemetry = createTelemetry({ tracer });
  const retry = { maxRetries: 2, retryDelays: [1, 1] };
  guard(refusing(new RangeError(), "down"), { name: "users", retry, telemetry })();
  await advance(time, 10);
  const { events } = spans.find(({ name }) => name === "users");
  assertEquals(events.map(({ attributes }) => attributes["error.type"]), ["RangeError", undefined]);
});
