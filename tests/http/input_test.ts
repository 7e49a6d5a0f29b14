import { assert, assertEquals, assertInstanceOf, assertRejects, assertStrictEquals, assertThrows } from "@std/assert";
import { TimeoutError } from "../../mod.ts";
import { createFetch } from "../../src/http/mod.ts";
import { outcome, outcomeWithin, replace, spy } from "../support/calls.ts";
import { fakeTime } from "../support/time.ts";
import { A, bytes, mock, until, watchedSignal } from "./support.ts";

const retry = { retryDelays: [0] };

Deno.test("createFetch names the option that is wrong", () => {
  const cases = [
    [null, TypeError, "createFetch: options must be an object, received null"],
    [{ retries: 3 }, TypeError, "createFetch: retries is not an option here"],
    [{ fetch: "x" }, TypeError, 'createFetch: fetch must be a function, received "x"'],
    [{ retry: true }, TypeError, "retry must be an object or false, received true"],
    [{ retry: null }, TypeError, "retry must be an object or false, received null"],
    [{ retry: { limit: 1 } }, TypeError, "retry.limit is not an option here"],
    [{ retry: { maxRetries: -1 } }, RangeError, "retry.maxRetries must be"],
    [{ retry: { statuses: 503 } }, TypeError, "retry.statuses must be an array, received 503"],
    [{ retry: { statuses: [503, "504"] } }, TypeError, "retry.statuses[1] must be"],
    [{ retry: { statuses: [5] } }, RangeError, "retry.statuses[0] must be a whole number from 100 to 999, received 5"],
    [{ retry: { methods: ["GET, PUT"] } }, TypeError, 'retry.methods[0] must be an HTTP method, received "GET, PUT"'],
    [{ retry: { methods: [1] } }, TypeError, "retry.methods[0] must be an HTTP method"],
    [{ retry: { maxRetryAfter: NaN } }, RangeError, "retry.maxRetryAfter must be"],
    [{ timeout: -1 }, RangeError, "timeout must be"],
    [{ deadline: "1" }, TypeError, "deadline must be"],
    [{ dedupe: {} }, TypeError, "dedupe must be true or false"],
    [{ breaker: { failureRate: 2 } }, RangeError, "breaker.failureRate must be"],
    [{ limit: {} }, TypeError, "limit.concurrency must be"],
    [{ rateLimit: { limit: 1 } }, TypeError, "rateLimit.interval must be"],
    [{ hedge: {} }, TypeError, "hedge.delay must be"],
    [{ hedge: { delay: 1, signalAt: 1 } }, TypeError, "hedge.signalAt is not an option here"],
    [{ pace: "yes" }, TypeError, 'pace must be true, false or an object, received "yes"'],
    [{ pace: { maxPause: 0 } }, RangeError, "pace.maxPause must be"],
    [{ pace: { spentFor: String } }, TypeError, "pace.spentFor is not an option here"],
    [{ bodyTimeout: 0 }, RangeError, "bodyTimeout must be a number above 0, received 0"],
    [{ buffer: 1024 }, TypeError, "buffer must be true, false or an object, received 1024"],
    [{ buffer: { maxBytes: -1 } }, RangeError, "buffer.maxBytes must be a whole number of 0 or more"],
    [{ onEvent: 1 }, TypeError, "onEvent must be a function"],
  ];
  for (const [options, Kind, message] of cases) assertThrows(() => createFetch(options), Kind, message);
});

Deno.test("a malformed URL or init rejects with a TypeError, and nothing is sent", async () => {
  const fetch = mock(200);
  const onEvent = spy();
  const guarded = createFetch({ fetch, onEvent });
  const used = new Request(A, { method: "PUT", body: "x" });
  await used.text();
  const locked = new ReadableStream();
  locked.getReader();
  const cases = [
    [[], ""],
    [[null], ""],
    [["not a url"], ""],
    [["/relative"], ""],
    [[used], ""],
    [[A, { headers: { "bad name": "x" } }], ""],
    [[A, { headers: [["no value"]] }], ""],
    [[A, { redirect: "sideways" }], ""],
    [[A, "GET"], 'init must be an object, received "GET"'],
    [[A, { method: "NO SUCH" }], 'init.method must be an HTTP method, received "NO SUCH"'],
    [[A, { signal: new AbortController() }], "init.signal must be an AbortSignal"],
    [[A, { method: "head", body: "" }], "a HEAD request cannot have a body"],
    [[A, { method: "PUT", body: locked, duplex: "half" }], "init.body is a stream that is locked"],
  ];
  for (const [args, message] of cases) {
    const call = guarded(...args);
    await assertRejects(() => call, TypeError, message);
  }
  assertEquals(fetch.calls.length, 0);
  assertEquals(onEvent.calls.length, 0);
});

Deno.test("a fetch that gives no response rejects the call, and is not retried", async () => {
  const fetch = mock(() => undefined);
  await assertRejects(() => createFetch({ fetch })(A), TypeError, "The result of fetch must be a Response");
  assertEquals(fetch.calls.length, 1);
});

Deno.test("the global fetch is looked up at each attempt, and called with no this", async () => {
  const guarded = createFetch({ retry });
  const receivers = [];
  using _ = replace(globalThis, "fetch", function () {
    receivers.push(this);
    globalThis.fetch = mock(201);
    return Promise.reject(new TypeError("down"));
  });
  assertEquals((await { guarded }.guarded(A)).status, 201);
  assertEquals(receivers, [undefined]);
});

Deno.test("a guarded fetch can take the place of the global one", async () => {
  using _ = replace(globalThis, "fetch", mock(503, 200));
  globalThis.fetch = createFetch({ retry });
  assertEquals((await globalThis.fetch(A)).status, 200);
});

Deno.test("options that createFetch does not know pass through on every attempt", async () => {
  const fetch = mock(503, 200);
  const init = Object.freeze({
    agent: new WeakMap(),
    next: { revalidate: 1 },
    [Symbol("trace")]: 1,
    cache: "no-store",
  });
  await createFetch({ fetch, retry })(new URL(A), init);
  assertEquals(fetch.calls.length, 2);
  for (const [url, given] of fetch.calls) {
    assertEquals(url, A);
    assertEquals(Reflect.ownKeys(given), Reflect.ownKeys(init));
    for (const name of Reflect.ownKeys(init)) assertStrictEquals(given[name], init[name]);
  }
});

Deno.test("init may be null, inherit its members, or be a Request", async () => {
  const fetch = mock(503);
  const guarded = createFetch({ fetch, retry });
  for (
    const init of [
      Object.create({ method: "POST", headers: { a: "1" } }),
      new Request(A, { method: "POST", headers: { a: "1" } }),
    ]
  ) {
    await guarded(A, init);
    const sent = new Request(...fetch.calls.pop());
    assertEquals(sent.method, "POST");
    assertEquals(sent.headers.get("a"), "1");
    assertEquals(fetch.calls.length, 0);
  }
  assertEquals((await guarded(A, null)).status, 503);
});

Deno.test("changes made after the call, by the caller or by fetch, reach no attempt", async () => {
  const form = new FormData();
  form.set("n", "1");
  const bodies = [
    [bytes("n=1"), (body) => body.fill(0)],
    [bytes("n=1").buffer, (body) => new Uint8Array(body).fill(0)],
    [new URLSearchParams("n=1"), (body) => body.set("n", "2")],
    [form, (body) => body.set("n", "2")],
  ];
  for (const [index, [body, spoil]] of bodies.entries()) {
    const sent = [];
    const fetch = async (input, init) => {
      const request = new Request(input, init);
      if (init.headers instanceof Headers) init.headers.append("user", "fetch");
      else init.headers.user += ", fetch";
      const content = body === form ? `n=${(await request.formData()).get("n")}` : await request.text();
      sent.push({ url: request.url, method: request.method, user: request.headers.get("user"), content });
      return new Response(null, { status: 503 });
    };
    const url = new URL(A);
    const headers = index % 2 ? new Headers({ user: "ada" }) : { user: "ada" };
    const init = { method: "PUT", headers, body };
    const call = createFetch({ fetch, retry })(url, init);
    url.pathname = "/other";
    init.method = "POST";
    if (index % 2) headers.set("user", "bob");
    else headers.user = "bob";
    spoil(body);
    await call;
    assertEquals(sent, Array(3).fill({ url: A, method: "PUT", user: "ada", content: "n=1" }));
  }
});

Deno.test("changes to a Request after the call reach no attempt", async () => {
  const fetch = mock(503, 200);
  const request = new Request(A, { headers: { user: "ada" } });
  const call = createFetch({ fetch, retry })(request);
  request.headers.set("user", "bob");
  await call;
  assertEquals(fetch.calls.map((args) => new Request(...args).headers.get("user")), ["ada", "ada"]);
});

Deno.test("a Request keeps its referrer exactly when plain fetch would keep it", async () => {
  const fetch = mock(200);
  const guarded = createFetch({ fetch, timeout: 10_000 });
  const request = new Request(A, { referrer: A + "page", referrerPolicy: "origin", redirect: "manual" });
  const view = ({ referrer, referrerPolicy, redirect }) => ({ referrer, referrerPolicy, redirect });
  await guarded(request);
  assertEquals(view(new Request(...fetch.calls[0])), view(request));
  await guarded(request, { method: "HEAD" });
  assertEquals(view(new Request(...fetch.calls[1])), view(new Request(request, { method: "HEAD" })));
});

Deno.test("a stream, or a body of an unknown kind, is sent once and untouched", async () => {
  async function* chunks() {
    yield bytes("x");
  }
  for (const body of [new Blob(["x"]).stream(), chunks(), { pipe() {} }]) {
    const fetch = mock(503);
    assertEquals((await createFetch({ fetch })(A, { method: "PUT", body, duplex: "half" })).status, 503);
    assertEquals(fetch.calls.length, 1);
    assertStrictEquals(fetch.calls[0][1].body, body);
    assert(!body.locked);
  }
});

Deno.test("a Request whose body fails rejects the call, and nothing is sent", async () => {
  const fetch = mock(200);
  const broken = new Error("disk");
  const body = new ReadableStream({ pull: (controller) => controller.error(broken) }, { highWaterMark: 0 });
  const call = createFetch({ fetch })(new Request(A, { method: "PUT", body, duplex: "half" }));
  assertStrictEquals((await outcome(call)).error, broken);
  assertEquals(fetch.calls.length, 0);
});

Deno.test("a deadline covers the reading of a Request's body", async () => {
  using time = fakeTime();
  const fetch = mock(200);
  const request = new Request(A, { method: "PUT", body: new ReadableStream(), duplex: "half" });
  assertInstanceOf((await outcomeWithin(time, 50, createFetch({ fetch, deadline: 50 })(request))).error, TimeoutError);
  assertEquals(fetch.calls.length, 0);
});

Deno.test("an abort cancels the body of a Request that is being read", async () => {
  const cancel = spy();
  const { signal, abort } = watchedSignal();
  const request = new Request(A, { method: "PUT", body: new ReadableStream({ cancel }), duplex: "half" });
  const call = outcome(createFetch({ fetch: mock(200) })(request, { signal }));
  abort("enough");
  assertEquals(await call, { error: "enough" });
  await until(() => cancel.calls.length === 1);
});

Deno.test("a Request that is sent only once is not read first", async () => {
  for (const [method, options] of [["POST", {}], ["PUT", { retry: false }], ["PUT", { retry: { maxRetries: 0 } }]]) {
    const endless = new Request(A, { method, body: new ReadableStream(), duplex: "half" });
    assertEquals((await createFetch({ ...options, fetch: mock(200) })(endless)).status, 200);
  }
});

Deno.test("the signal is init's, or else the Request's, and one that has aborted sends nothing", async () => {
  const fetch = mock(200);
  const guarded = createFetch({ fetch });
  const signal = AbortSignal.abort("gone");
  assertEquals(await outcome(guarded(A, { signal })), { error: "gone" });
  assertEquals(await outcome(guarded(new Request(A, { signal }), { signal: undefined })), { error: "gone" });
  assertEquals(fetch.calls.length, 0);
  for (const other of [null, new AbortController().signal]) {
    assertEquals(await (await guarded(new Request(A, { signal }), { signal: other })).text(), "body 200");
    assertEquals(new Request(...fetch.calls.pop()).signal.aborted, false);
  }
});

Deno.test("an unknown option that init inherits passes through", async () => {
  const fetch = mock(200);
  await createFetch({ fetch })(A, Object.create({ tenant: "ada" }));
  assertEquals(fetch.calls[0][1].tenant, "ada");
});

Deno.test("another package's FormData is sent again as a form of that package, and its subclass once", async () => {
  class OtherForm extends Map {
    append(name, value) {
      this.set(name, value);
    }
    get [Symbol.toStringTag]() {
      return "FormData";
    }
  }
  const fetch = mock(503, 200);
  const body = new OtherForm([["n", "1"]]);
  const call = createFetch({ fetch, retry })(A, { method: "PUT", body });
  body.clear();
  await call;
  const sent = fetch.calls.map(([, { body }]) => ({ isOtherForm: body instanceof OtherForm, n: body.get("n") }));
  assertEquals(sent, Array(2).fill({ isOtherForm: true, n: "1" }));

  const special = new (class extends OtherForm {})();
  const once = mock(503, 200);
  await createFetch({ fetch: once, retry })(A, { method: "PUT", body: special });
  assertEquals(once.calls.map(([, { body }]) => body === special), [true]);
});

Deno.test("an upload that cannot change is not copied", async () => {
  const [fetch, body] = [mock(200), new Blob(["pay"])];
  await createFetch({ fetch })(A, { method: "POST", body });
  assertStrictEquals(fetch.calls[0][1].body, body);
});

Deno.test("an upload that has to wait is sent as it was when the call was made", async () => {
  const fetch = mock(200);
  const guarded = createFetch({ fetch, limit: { concurrency: 1 } });
  const body = bytes("pay");
  const calls = [guarded(A), guarded(A, { method: "POST", body })];
  body.fill(0);
  await Promise.all(calls);
  assertEquals(fetch.calls[1][1].body, bytes("pay"));
});

Deno.test("an upload that cannot be copied is left for fetch to refuse, once", async () => {
  const body = bytes("gone");
  structuredClone(body, { transfer: [body.buffer] });
  const fetch = mock(new TypeError("detached"));
  await assertRejects(() => createFetch({ fetch, retry })(A, { method: "PUT", body }), TypeError, "detached");
  assertEquals(fetch.calls.length, 1);
});

Deno.test("a call is refused exactly when new Request would refuse it", async () => {
  const urls = [A, "https://ada:secret@a.test/", "https://", "HTTPS://A.test/a b#c", new URL(A)];
  const inits = [{}, { method: "CONNECT" }, { method: "patch" }, { headers: null }, { headers: { a: "\n\0" } }];
  for (const args of urls.flatMap((url) => inits.map((init) => [url, init]))) {
    const fetch = mock(200);
    const expected = await outcome(Promise.resolve().then(() => new Request(...args).url));
    const actual = await outcome(createFetch({ fetch })(...args).then(() => fetch.calls[0][0]));
    assertEquals(actual.value, expected.value);
    assertEquals(actual.error?.message, expected.error?.message);
  }
});
