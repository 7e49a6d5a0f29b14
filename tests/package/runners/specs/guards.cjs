// What a user's tests do with guards that are made once, at the top of a module. `mocks` is `jest` or `vi`.

module.exports = function defineTests({ aid, http, Polyfill, mocks, test, expect, afterEach }) {
  const echo = (value) => Promise.resolve(value);
  afterEach(() => mocks.useRealTimers());

  test("a batch with no delay is sent under fake timers, with all the calls that came together", async () => {
    mocks.useFakeTimers();
    const load = aid.createBatcher((ids) => echo(ids.map(() => ids.length)));
    expect(await Promise.all([load(1), echo(2).then(echo).then(load)])).toEqual([2, 2]);
  });

  test("a call that its own keyFn aborts is heard under fake timers", async () => {
    mocks.useFakeTimers();
    const controller = new AbortController();
    const call = aid.createDeduper(echo, { keyFn: () => controller.abort("stop") ?? 1 })(1, controller.signal);
    await expect(call).rejects.toBe("stop");
  });

  const WAITS = {
    "rate limiter": () => aid.createRateLimiter(echo, { limit: 1, interval: 50 }),
    stack: () => aid.guard(echo, { limit: { concurrency: 1 }, rateLimit: { limit: 1, interval: 50 } }),
    batcher: () => aid.createBatcher(echo, { delay: 50 }),
    "guarded fetch": () => {
      const fetch = (url) => echo({ status: 200, url });
      const guarded = http.createFetch({ fetch, rateLimit: { limit: 1, interval: 50 } });
      return async (path) => (await guarded(`http://127.0.0.1/${path}`)).url.split("/").at(-1);
    },
  };

  /** How a later test's clock comes to lack the timers of an earlier one. */
  const LATER_CLOCKS = {
    "real timers": () => mocks.useRealTimers(),
    "new fake timers": () => (mocks.useRealTimers(), mocks.useFakeTimers()),
    "cleared timers": () => mocks.clearAllTimers(),
  };

  for (const [name, make] of Object.entries(WAITS)) {
    for (const [clock, change] of Object.entries(LATER_CLOCKS)) {
      test(`a ${name} that was left with a call waiting works on ${clock}`, async () => {
        const call = make();
        mocks.useFakeTimers();
        const left = Promise.all([call("a"), call("b")]);
        await mocks.advanceTimersByTimeAsync(1);
        change();
        const later = call("c");
        if (clock !== "real timers") await mocks.advanceTimersByTimeAsync(200);
        expect([await left, await later]).toEqual([["a", "b"], "c"]);
      });
    }
  }

  const keyFn = (key) => key;
  const SHARERS = {
    "a stack's cache": () => aid.guard(echo, { cache: { keyFn }, rateLimit: { limit: 1, interval: 50 } }),
    "a deduper around a batcher": () => {
      const load = aid.createBatcher(echo, { delay: 50 });
      return aid.createDeduper((key) => load(key), { keyFn });
    },
  };

  for (const [name, make] of Object.entries(SHARERS)) {
    for (const clock of ["real timers", "new fake timers"]) {
      test(`${name} that was left with a load waiting answers its key on ${clock}`, async () => {
        const call = make();
        mocks.useFakeTimers();
        for (const key of ["a", "b", "c"]) call(key);
        await mocks.advanceTimersByTimeAsync(1);
        LATER_CLOCKS[clock]();
        const later = call("c");
        if (clock !== "real timers") await mocks.advanceTimersByTimeAsync(200);
        expect(await later).toBe("c");
      });
    }
  }

  test("what an earlier test left in another guard stays where it is", async () => {
    mocks.useFakeTimers();
    const fn = mocks.fn(echo);
    aid.createBatcher(fn, { delay: 50 })("left");
    LATER_CLOCKS["new fake timers"]();
    const call = SHARERS["a stack's cache"]();
    const calls = Promise.all(["a", "b", "b"].map((key) => call(key)));
    await mocks.advanceTimersByTimeAsync(200);
    expect([await calls, fn.mock.calls]).toEqual([["a", "b", "b"], []]);
  });

  test("a guarded fetch retries, shares and aborts a mock", async () => {
    const statuses = [503, 200];
    const fetch = mocks.fn(() => echo({ status: statuses.shift(), headers: new Headers(), json: () => echo("body") }));
    const guarded = http.createFetch({ fetch, dedupe: true, timeout: 1_000, retry: { retryDelays: [0] } });
    const url = "http://127.0.0.1/users";
    const controller = new AbortController();
    const responses = Promise.all([guarded(url), guarded(url)]);
    const aborted = guarded(url, { signal: controller.signal });
    controller.abort("stop");
    await expect(aborted).rejects.toBe("stop");
    expect(await Promise.all((await responses).map((response) => response.json()))).toEqual(["body", "body"]);
    expect(fetch).toHaveBeenCalledTimes(2);
  });

  test("a guarded fetch sends a form twice", async () => {
    const fetch = mocks.fn(() => echo({ status: 503 }));
    const guarded = http.createFetch({ fetch, retry: { maxRetries: 1, retryDelays: [0] } });
    await guarded("http://127.0.0.1/", { method: "PUT", body: new URLSearchParams("a=1") });
    expect(fetch.mock.calls.map(([, init]) => String(init.body))).toEqual(["a=1", "a=1"]);
  });

  test("the signal of the abort-controller package ends the retries with an AbortError", async () => {
    const controller = new Polyfill();
    const fn = mocks.fn(() => {
      controller.abort();
      throw new Error("down");
    });
    await expect(aid.createRetryer(fn)({ signal: controller.signal })).rejects.toMatchObject({ name: "AbortError" });
    expect(fn).toHaveBeenCalledTimes(1);
  });

  test("an error of Node's own in a batch rejects its caller", async () => {
    const error = await require("node:fs/promises").readFile(`${__filename}.missing`).catch(echo);
    await expect(aid.createBatcher(() => echo([error]))(1)).rejects.toBe(error);
  });
};
