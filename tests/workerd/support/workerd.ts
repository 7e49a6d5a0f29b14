/** Runs `worker.mjs` on the real workerd, bundled from the packed package as Wrangler would. */

import { cpSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { createRequire } from "node:module";
import { join } from "node:path";
import { ROOT } from "../../../scripts/lib/project.ts";
import { ensureInstalled } from "../../../scripts/lib/tools.ts";
import { installFrom, pack, run } from "../../package/support.ts";
import { connect } from "../../redis/support/clients.ts";
import { serverForFile, until } from "../../redis/support/server.ts";
import { startBackend } from "./backend.ts";

const SUITE = join(import.meta.dirname!, "..");
ensureInstalled(SUITE);
const WORKERD = createRequire(join(SUITE, "package.json"))("workerd").default;

/** The first date on which a promise's handlers run in their own request, and a recent one. */
export const DATES = { oldest: "2024-10-14", recent: "2026-12-01" };

const redisServer = await serverForFile();
const project = await installFrom(await pack());
cpSync(join(SUITE, "support/worker.mjs"), join(project, "worker.mjs"));
const ESBUILD = join(ROOT, "node_modules/.bin/esbuild");
const FLAGS = ["--bundle", "--format=esm", "--conditions=workerd,worker,browser", "--external:cloudflare:*"];
await run(project, ESBUILD, "worker.mjs", "--outfile=bundle.mjs", ...FLAGS);

function configFor(backend, date, cutsOff, hurries) {
  return `
    using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [
        (name = "main", worker = (
          modules = [(name = "bundle.mjs", esModule = embed "bundle.mjs")],
          compatibilityDate = "${date}",
          bindings = [
            (name = "BACKEND", text = "http://${backend}"),
            (name = "CUTS_OFF", json = "${cutsOff}"),
            (name = "HURRIES", json = "${hurries}"),
          ],
          globalOutbound = "backend",
        )),
        (name = "backend", external = (address = "${backend}", http = ())),
        (name = "internet", network = (allow = [])),
      ],
      sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")],
    );`;
}

/** Sends one request on a connection of its own. `leave` resets that, since workerd takes no notice of a mere close. */
function send(port, job) {
  const outgoing = request({ host: "127.0.0.1", port, method: "POST", agent: false, timeout: 30_000 });
  const answer = new Promise((resolve) => {
    outgoing.on("timeout", () => outgoing.destroy(new Error("No answer")));
    outgoing.on("error", ({ message }) => resolve({ failure: message }));
    outgoing.on("response", async (response) => {
      const text = (await response.setEncoding("utf8").toArray()).join("");
      resolve(response.statusCode === 200 ? JSON.parse(text) : { failure: text });
    });
  });
  outgoing.end(JSON.stringify(job));
  return Object.assign(answer, { leave: () => outgoing.socket?.resetAndDestroy() });
}

/** Starts a Worker and its backend. With `cutsOff`, nothing outlives its request. With `hurries`, its clock is fast. */
export async function startWorker({ date = DATES.recent, cutsOff = false, hurries = cutsOff, redisDelay = 0 } = {}) {
  await using resources = new AsyncDisposableStack();
  const backend = resources.use(
    await startBackend(resources.use(await connect("redis", redisServer.port)), redisDelay),
  );
  const config = join(project, `${crypto.randomUUID()}.capnp`);
  writeFileSync(config, configFor(backend.address, date, cutsOff, hurries));

  const args = ["serve", config, "--verbose", "--control-fd=1"];
  const child = new Deno.Command(WORKERD, { args, stdout: "piped", stderr: "piped" }).spawn();
  let log = "";
  const logging = [child.stdout, child.stderr].map(async (stream) => {
    for await (const text of stream.pipeThrough(new TextDecoderStream())) log += text;
  });
  resources.defer(async () => {
    child.kill("SIGKILL");
    await Promise.all([child.status, ...logging]);
  });
  const port = await until(() => Number(/"port":(\d+)/.exec(log)?.[1])).catch(() => {
    throw new Error(`workerd did not start:\n${log}`);
  });

  const started = resources.move();
  return {
    callsOf: backend.callsOf,
    /** Resolves to `{ value }` or `{ error }`, as the guard settled, or to `{ failure }` if the request itself failed. */
    call: (guard, job = {}) => send(port, { guard, key: "k", ms: 0, ...job }),
    inspect: (guard) => send(port, { guard, inspects: true }),
    /** What workerd has said about misuse of requests. */
    complaints: () => log.split("\n").filter((line) => /different request|had hung|uncaught/i.test(line)),
    [Symbol.asyncDispose]: () => started.disposeAsync(),
  };
}
