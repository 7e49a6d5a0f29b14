import { assert, assertEquals, assertFalse, assertStrictEquals } from "@std/assert";
import {
  host,
  ifLost,
  isLostRequest,
  isWorkerd,
  LostRequestError,
  setHost,
  userAgent,
} from "../../src/internal/host.ts";
import { hang, replaceGlobal, spy } from "../support/calls.ts";

function useHost(value) {
  const before = host;
  setHost(value);
  return { [Symbol.dispose]: () => setHost(before) };
}

Deno.test("workerd is told from other runtimes by its user agent", () => {
  for (const [name, expected] of [["Cloudflare-Workers", true], ["Node.js/24", false]]) {
    using _navigator = replaceGlobal("navigator", { userAgent: name });
    assertEquals(userAgent(), name);
    assertEquals(isWorkerd(), expected);
  }
});

Deno.test("a runtime with no navigator has an empty user agent, and is not workerd", () => {
  using _navigator = replaceGlobal("navigator", undefined);
  assertEquals(userAgent(), "");
  assertFalse(isWorkerd());
});

Deno.test("a thrown Proxy that refuses to be read is no lost request", () => {
  const { proxy, revoke } = Proxy.revocable(new LostRequestError(), {});
  assert(isLostRequest(proxy));
  revoke();
  assertStrictEquals(isLostRequest(proxy), false);
});

Deno.test("ifLost calls back for work that the host has cut off, and not for work that ends", async () => {
  const cutOff = hang();
  using _host = useHost({
    follow: (work, onValue, onError) => work === cutOff ? onError(new LostRequestError()) : work.then(onValue),
  });
  const [ends, lost] = [Promise.resolve(), []];
  ifLost(ends, () => lost.push("ends"));
  ifLost(cutOff, () => lost.push("cut off"));
  await ends;
  assertEquals(lost, ["cut off"]);
});

Deno.test("with no host, ifLost never calls back", async () => {
  using _host = useHost(undefined);
  const [work, onLost] = [Promise.resolve(), spy()];
  ifLost(work, onLost);
  await work;
  assertEquals(onLost.calls, []);
});
