import { assertEquals } from "@std/assert";
import { parseHttpDate } from "../../src/internal/http_date.ts";
import { fakeTime } from "../support/time.ts";

function assertParses(time) {
  assertEquals(parseHttpDate(new Date(time).toUTCString()), time);
}

Deno.test("an HTTP date can be in any month and at any hour", () => {
  for (let month = 0; month < 12; month++) assertParses(Date.UTC(2024, month, 15));
  for (let hour = 0; hour < 24; hour++) assertParses(Date.UTC(2024, 0, 15, hour, 59, 59));
});

Deno.test("a year of four digits is taken as it is, however far off", () => {
  for (const year of [1900, 2400]) assertParses(Date.UTC(year, 0, 1));
});

Deno.test("an HTTP date of any form is no date with text before or after it", () => {
  using _time = fakeTime();
  for (const text of ["Sun, 06 Nov 1994 08:49:37 GMT", "Sunday, 06-Nov-94 08:49:37 GMT", "Sun Nov  6 08:49:37 1994"]) {
    assertEquals(parseHttpDate(text), Date.UTC(1994, 10, 6, 8, 49, 37), text);
    assertEquals(parseHttpDate(`next ${text}`), undefined, text);
    assertEquals(parseHttpDate(`${text}+0100`), undefined, text);
  }
});

Deno.test("an HTTP date with a malformed time of day is no date", () => {
  for (const time of ["108:49:37", "08:49:37.5", "24:00:00"]) {
    assertEquals(parseHttpDate(`Sun, 06 Nov 1994 ${time} GMT`), undefined, time);
  }
});
