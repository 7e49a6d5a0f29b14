require("./guards.cjs")({
  aid: require("@aid/async"),
  http: require("@aid/async/http"),
  Polyfill: require("abort-controller/dist/abort-controller.js"),
  mocks: jest,
  test,
  expect,
  afterEach,
});
