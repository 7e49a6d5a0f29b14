const aid = require("@aid/async");

require("./guards.cjs")({
  aid,
  http: require("@aid/async/http"),
  Polyfill: require("abort-controller/dist/abort-controller.js"),
  mocks: jest,
  test,
  expect,
  afterEach,
});

// These are for Jest alone: by default Vitest does not fake `nextTick`, and it finds even two plain signals unequal.

test("a batch with no delay is sent when a spy hides the fake nextTick", async () => {
  jest.useFakeTimers();
  const spy = jest.spyOn(process, "nextTick");
  const result = await aid.createBatcher((ids) => ids)(1);
  spy.mockRestore();
  expect(result).toBe(1);
});

test("a guard's signal equals an ordinary one", async () => {
  const fn = jest.fn();
  await aid.createTimekeeper(fn, { timeout: 1_000, signalAt: 0 })();
  expect(fn).toHaveBeenCalledWith({ signal: new AbortController().signal });
});
