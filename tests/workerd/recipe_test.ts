/** Runs the Worker in `docs/guides/recipes.md` on the real workerd, bundled as Wrangler would. */

import { assertEquals } from "@std/assert";
import { cpSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { BUILD, ROOT } from "../../scripts/lib/project.ts";
import { ensureInstalled } from "../../scripts/lib/tools.ts";
import { ensureBuilt } from "../../scripts/npm/ensure_built.ts";
import { saveGuide } from "../package/guide_files.ts";
import { start, startBackend, until } from "../package/guide_support.ts";
import { run, scratchFolder } from "../package/support.ts";

ensureInstalled(import.meta.dirname!);
const WORKERD = createRequire(import.meta.url)("workerd").default;

// Copying the build is quicker than packing it, and the other files of this suite test the packed package.
ensureBuilt();
const project = scratchFolder();
cpSync(BUILD, join(project, "node_modules/@aid/async"), { recursive: true });

const folder = saveGuide("recipes", project);
const FLAGS = ["--bundle", "--format=esm", "--conditions=workerd,worker,browser", "--external:cloudflare:*"];
await run(folder, join(ROOT, "node_modules/.bin/esbuild"), "worker.mjs", "--outfile=bundle.mjs", ...FLAGS);

/** Starts the Worker, which can reach nothing but `backend`. */
async function startWorker(backend) {
  const config = `
    using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [
        (name = "main", worker = (
          modules = [(name = "bundle.mjs", esModule = embed "bundle.mjs")],
          compatibilityDate = "2024-10-14",
          bindings = [(name = "BACKEND_URL", text = "http://${backend.address}")],
          globalOutbound = "backend",
        )),
        (name = "backend", external = (address = "${backend.address}", http = ())),
        (name = "internet", network = (allow = [])),
      ],
      sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")],
    );`;
  writeFileSync(join(folder, "config.capnp"), config);
  const program = start(folder, WORKERD, "serve", "config.capnp", "--control-fd=1");
  const [, port] = await program.prints(/"port":(\d+)\D/);

  async function get() {
    const response = await fetch(`http://127.0.0.1:${port}/`);
    return { status: response.status, body: await response.text() };
  }
  return { ...program, get };
}

Deno.test("the recipe's Worker caches between requests, and refreshes after its response", async () => {
  await using backend = await startBackend();
  await using worker = await startWorker(backend);
  const old = { status: 200, body: '{"cents":499}' };
  assertEquals(await Promise.all([worker.get(), worker.get()]), [old, old]);

  // Every request has its answer while the refresh still waits for the backend.
  backend.hold();
  backend.body = { cents: 549 };
  const loads = backend.requests.length;
  await until(async () => {
    assertEquals(await worker.get(), old);
    return backend.requests.length > loads;
  });
  // No later refresh can succeed, so the new price must come from that one.
  backend.status = 500;
  backend.release();
  await until(async () => (await worker.get()).body === '{"cents":549}');
});

Deno.test("the recipe's Worker answers 503 in an outage, and stops calling the backend", async () => {
  await using backend = await startBackend();
  await using worker = await startWorker(backend);
  backend.status = 500;
  for (let request = 0; request < 6; request++) assertEquals((await worker.get()).status, 503);
  assertEquals(backend.requests.length, 5);
});
