/** Runs the programs in `docs/guides` against the packed package. The Worker is in `tests/workerd/recipe_test.ts`. */

import { assert, assertEquals, assertMatch } from "@std/assert";
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../scripts/lib/project.ts";
import { ensureInstalled } from "../../scripts/lib/tools.ts";
import { RUNTIMES, RUNTIMES_FOLDER } from "../../scripts/runtimes/runtimes.ts";
import { blocksOf, saveGuide } from "./guide_files.ts";
import { start, startBackend, until } from "./guide_support.ts";
import { installFrom, pack, run } from "./support.ts";

const RUNNERS = join(import.meta.dirname!, "runners");
ensureInstalled(RUNNERS, "--ignore-scripts");
ensureInstalled(RUNTIMES_FOLDER);
const NODE = RUNTIMES.node20.executable;

const project = await installFrom(await pack());
// The project finds the runners and jsdom one folder up.
symlinkSync(join(RUNNERS, "node_modules"), join(project, "../node_modules"), "junction");

/** The source of a module that takes a stand-in's place, and points the program at the test's backend. */
function standInFor(backend, name) {
  return `export const ${name} = () => ({ url: "http://${backend.address}", close() {} });`;
}

const CONTACTS = Array.from({ length: 100 }, (_, index) => `c${index + 1}`).sort();

function contactsDone(folder) {
  return readFileSync(join(folder, "done.txt"), "utf8").trim().split("\n").sort();
}

Deno.test("the bulk job keeps to the quota, and loses no contact to an outage or a 429", async () => {
  const folder = saveGuide("bulk-job", project);
  await using job = start(folder, NODE, "job.mjs");
  assertEquals((await job.exit()).code, 1);
  assertEquals(job.printed.stderr, "");
  // The API prints a line for any request over its quota. The job and the API may print in either order.
  assertEquals(job.printed.stdout.split("\n").sort(), blocksOf("bulk-job", "text")[0].split("\n").sort());
  assertEquals(contactsDone(folder), CONTACTS.filter((id) => id !== "c13"));
});

Deno.test("Ctrl-C lets the bulk job finish what it began, and the next run sends each other contact once", async () => {
  await using backend = await startBackend();
  const folder = saveGuide("bulk-job", project);
  writeFileSync(join(folder, "api.mjs"), standInFor(backend, "startApi"));
  writeFileSync(join(folder, "done.txt"), `${CONTACTS.slice(15).join("\n")}\n`);

  backend.hold();
  await using first = start(folder, NODE, "job.mjs");
  await backend.receives(4);
  first.kill("SIGINT");
  await first.prints(/Finishing/);
  backend.release();
  assertEquals((await first.exit()).code, 1);
  assertMatch(first.printed.stdout, /Stopped: 4 uploaded, 0 failed/);

  await using second = start(folder, NODE, "job.mjs");
  assertEquals((await second.exit()).code, 0);
  assertEquals(backend.requests.map(({ id }) => id).sort(), CONTACTS.slice(0, 15));
  assertEquals(contactsDone(folder), CONTACTS);
});

/**
 * Keeps a slow machine from changing the service's answers. `Date` moves only on SIGUSR2, by 20 seconds. Timers of a
 * second or more are put off, except that the request for "slow" gets short ones.
 */
const SERVICE_CLOCK = `
  import { subscribe } from "node:diagnostics_channel";
  let now = Date.now();
  let moves = 0;
  Date.now = () => now;
  process.on("SIGUSR2", () => {
    now += 20_000;
    console.log("Clock moved " + ++moves);
  });

  let scale = 100;
  subscribe("http.server.request.start", ({ request }) => {
    if (request.url !== "/products/slow") return;
    scale = 0.02;
    process.nextTick(() => scale = 100);
  });
  const { setTimeout } = globalThis;
  globalThis.setTimeout = (callback, ms, ...args) => setTimeout(callback, ms >= 1_000 ? ms * scale : ms, ...args);
`;

/** Starts the service in front of `backend`, or of the guide's own stand-in. */
async function startService(backend) {
  const folder = saveGuide("service", project);
  if (backend) writeFileSync(join(folder, "backend.mjs"), standInFor(backend, "startBackend"));
  writeFileSync(join(folder, "clock.mjs"), SERVICE_CLOCK);
  const program = start(folder, NODE, "--import=./clock.mjs", "server.mjs");
  const [, port] = await program.prints(/Listening on http:\/\/127\.0\.0\.1:(\d+)\n/);

  async function get(path, init) {
    // A pool may open a spare connection. Node waits for that as it closes, until the timer that this clock puts off.
    const response = await fetch(`http://127.0.0.1:${port}${path}`, { ...init, headers: { connection: "close" } });
    return { status: response.status, retryAfter: response.headers.get("retry-after"), body: await response.json() };
  }

  let moves = 0;
  return {
    ...program,
    get,
    health: async (name) => (await get("/health")).body.find(({ guard }) => guard === name),
    async pass20Seconds() {
      program.kill("SIGUSR2");
      await program.prints(new RegExp(`Clock moved ${++moves}`));
    },
  };
}

Deno.test("the service answers as the guide's table says, and stops on Ctrl-C", async () => {
  await using service = await startService();
  const statuses = { tea: 200, nails: 404, slow: 504, broken: 502, "..%2Fadmin": 404 };
  for (const [id, status] of Object.entries(statuses)) {
    assertEquals((await service.get(`/products/${id}`)).status, status, id);
  }
  assertEquals(await service.health("breaker"), { guard: "breaker", state: "closed" });
  service.kill("SIGINT");
  assertEquals((await service.exit()).code, 0);
});

Deno.test("in an outage the service serves old values, answers 503 for the rest, and then recovers", async () => {
  await using backend = await startBackend();
  await using service = await startService(backend);
  await service.get("/products/tea");
  await service.pass20Seconds();
  await service.pass20Seconds();

  backend.status = 500;
  for (let failure = 0; failure < 5; failure++) assertEquals((await service.get("/products/coffee")).status, 502);
  assertEquals(await service.get("/products/coffee"), {
    status: 503,
    retryAfter: "5",
    body: { error: "The backend is down" },
  });
  assertEquals((await service.get("/products/tea")).body, { cents: 499 });
  assertEquals((await service.health("breaker")).state, "open");
  assertEquals(backend.requests.length, 1 + 5);

  backend.status = 200;
  await service.pass20Seconds();
  assertEquals((await service.get("/products/coffee")).status, 200);
});

Deno.test("under overload the service answers 503 for a full queue, and 429 for a spent quota", async () => {
  await using backend = await startBackend();
  await using service = await startService(backend);
  backend.hold();
  const admitted = Promise.all(Array.from({ length: 40 }, (_, id) => service.get(`/products/${id}`)));
  await until(async () => (await service.health("limiter")).queued === 32);
  assertEquals(await service.get("/products/extra"), { status: 503, retryAfter: "1", body: { error: "Overloaded" } });
  await backend.receives(8);
  assertEquals(backend.requests.length, 8);
  backend.release();
  for (const { status } of await admitted) assertEquals(status, 200);

  for (let sent = 41; sent < 100; sent++) assertEquals((await service.get("/products/0")).status, 200);
  assertEquals(await service.get("/products/0"), {
    status: 429,
    retryAfter: "60",
    body: { error: "Too many requests" },
  });
});

Deno.test("the service aborts the load of a client that leaves, and logs no error", async () => {
  await using backend = await startBackend();
  await using service = await startService(backend);
  backend.hold();
  const client = new AbortController();
  const left = service.get("/products/tea", { signal: client.signal }).catch(() => {});
  await backend.receives(1);
  client.abort();
  await left;
  await until(() => backend.requests[0].aborted);
  assertEquals((await service.health("limiter")).running, 0);
  assertEquals(service.printed.stderr, "");
});

Deno.test("on SIGTERM the service finishes the request and the refresh in progress", async () => {
  await using backend = await startBackend();
  await using service = await startService(backend);
  await service.get("/products/tea");
  await service.pass20Seconds();

  const refresh = backend.hold();
  assertEquals((await service.get("/products/tea")).status, 200);
  await backend.receives(2);
  backend.hold();
  const inProgress = service.get("/products/coffee");
  await backend.receives(3);

  service.kill("SIGTERM");
  await service.prints(/Draining/);
  backend.release();
  assertEquals((await inProgress).status, 200);
  await service.pass20Seconds(); // A round trip, in which a service that did not wait would say that it has stopped.
  assert(!service.printed.stdout.includes("Stopped"));
  refresh.resolve();
  assertEquals((await service.exit()).code, 0);
  assertMatch(service.printed.stdout, /Stopped/);
  assertEquals(backend.requests.filter(({ aborted }) => aborted), []);
});

Deno.test("the search box shows only the last query, aborts the one before, and reports a real failure", async () => {
  const lines = (await run(saveGuide("search-box", project), NODE, "typing.mjs")).split("\n");
  const expected = blocksOf("search-box", "text")[0].trim().split("\n");
  // The server may hear of the abort late.
  const isAbort = (line) => line.includes("was aborted");
  assertEquals(lines.filter((line) => !isAbort(line)), expected.filter((line) => !isAbort(line)));
  assertEquals(lines.filter(isAbort), expected.filter(isAbort));
});

Deno.test("the search box works on an <input>", async () => {
  await using backend = await startBackend();
  backend.body = ["lima", "lisbon"];
  const folder = saveGuide("search-box", project);
  const user = `
    import { JSDOM } from "jsdom";
    const { window } = new JSDOM('<input id="city"><output id="cities"></output>', { url: "http://${backend.address}" });
    Object.assign(globalThis, { document: window.document, location: window.location });
    await import("./page.mjs");
    const input = document.querySelector("input");
    for (input.value of ["l", "li"]) input.dispatchEvent(new window.Event("input"));
    const output = document.querySelector("output");
    const view = () => ({ text: output.textContent, busy: output.getAttribute("aria-busy") });
    const whileTyping = view();
    process.on("exit", () => console.log(JSON.stringify({ whileTyping, atEnd: view() })));
  `;
  assertEquals(JSON.parse(await run(folder, NODE, "--input-type=module", "--eval", user)), {
    whileTyping: { text: "", busy: "true" },
    atEnd: { text: "lima, lisbon", busy: "false" },
  });
  assertEquals(backend.requests.map(({ id }) => id), ["cities?q=li"]);
});

Deno.test("instances in the class recipe have their own caches and one limit", async () => {
  const output = await run(saveGuide("recipes", project), NODE, "accounts.mjs");
  assertEquals(output, blocksOf("recipes", "text")[0].trim());
});

const NODE_TEST = ["--test", "--test-reporter=tap", "node.test.mjs", "reset.test.mjs"];
const OFFLINE = ["--import-map", join(ROOT, "scripts/offline/import_map.json"), "--no-remote", "--no-check"];

const TEST_RUNS = {
  "Vitest": {
    command: [NODE, join(RUNNERS, "node_modules/vitest/vitest.mjs"), "run", "vitest.test.mjs", "--reporter=json"],
    summary: /"numPassedTests":1,/,
  },
  "Jest": {
    command: [
      NODE,
      "--experimental-vm-modules",
      join(RUNNERS, "node_modules/jest/bin/jest.js"),
      "jest.test.mjs",
      "--json",
    ],
    summary: /"numPassedTests":1,/,
  },
  "node:test on Node 20": { command: [NODE, ...NODE_TEST], summary: /^# pass 4$/m },
  "node:test on Node 24": { command: [RUNTIMES.node24.executable, ...NODE_TEST], summary: /^# pass 4$/m },
  "Deno": { command: [Deno.execPath(), "test", ...OFFLINE, "deno.test.mjs"], summary: /1 passed/ },
};

const testingGuide = saveGuide("testing", project);
for (const [name, { command, summary }] of Object.entries(TEST_RUNS)) {
  Deno.test(`the testing guide's tests pass in ${name}`, async () => {
    assertMatch(await run(testingGuide, ...command), summary);
  });
}
