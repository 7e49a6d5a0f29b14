/** Runs programs that use the guards as real processes, on Node and on Deno. */

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { symlinkSync } from "node:fs";
import { basename, join, parse } from "node:path";
import { createInterface } from "node:readline";
import { ROOT } from "../../../scripts/lib/project.ts";
import { SUITE } from "./clients.ts";
import { until } from "./server.ts";

const folder = Deno.makeTempDirSync({ prefix: "aid-async-redis-" });
addEventListener("unload", () => Deno.removeSync(folder, { recursive: true }));
symlinkSync(join(SUITE, "node_modules"), join(folder, "node_modules"), "junction");
Deno.copyFileSync(join(SUITE, "package.json"), join(folder, "package.json"));

/** Bundles a program with the library in `root`, beside the suite's clients, and returns the path of the result. */
export function bundle(source, root = ROOT) {
  const outfile = join(folder, `${basename(root)}-${parse(source).name}.mjs`);
  const options = {
    entryPoints: [join(ROOT, source)],
    outfile,
    bundle: true,
    format: "esm",
    platform: "node",
    target: "es2022",
    external: ["redis", "ioredis"],
    alias: { "@aid/async/redis": join(root, "src/redis/mod.ts"), "@aid/async": join(root, "mod.ts") },
  };
  // In a process of its own, since esbuild leaves a service running, which the leak checks would find.
  const script = 'require("esbuild").buildSync(JSON.parse(process.argv[1]))';
  execFileSync("node", ["--input-type=commonjs", "--eval", script, JSON.stringify(options)], { cwd: ROOT });
  return outfile;
}

/** Starts the bundled `worker.mjs`. All that it prints goes to its own `told`, and to `log` with its `pid`. */
export async function startWorker(program, runtime, kind, port, log = []) {
  const [command, ...flags] = runtime === "node" ? ["node"] : [Deno.execPath(), "run", "--allow-all"];
  const child = spawn(command, [...flags, program, kind, String(port)], {
    cwd: folder,
    stdio: ["pipe", "pipe", "inherit"],
  });
  const closed = once(child, "close");
  const told = [];
  createInterface({ input: child.stdout }).on("line", (line) => {
    const message = { ...JSON.parse(line), pid: child.pid };
    told.push(message);
    log.push(message);
  });
  let orders = 0;
  const worker = {
    pid: child.pid,
    seen: (type) => told.filter((message) => message.type === type),
    /** Gives an order, and returns its number. */
    send(order, details) {
      child.stdin.write(JSON.stringify({ id: ++orders, order, ...details }) + "\n");
      return orders;
    },
    resultOf: async (id) => (await until(() => told.find((message) => message.id === id))).result,
    ask: (order, details) => worker.resultOf(worker.send(order, details)),
    /** Makes it close its client, and resolves to its exit code. */
    async end() {
      child.stdin.end();
      await until(() => child.exitCode !== null);
      return child.exitCode;
    },
    async [Symbol.asyncDispose]() {
      child.kill("SIGKILL");
      await closed;
      child.stdin.destroy();
    },
  };
  await until(() => told.length);
  return worker;
}

/** The most calls of `log` that ran at once. An end and a start in the same ms are taken in that order. */
export function peakOf(log) {
  const steps = log.filter(({ type }) => type === "start" || type === "end")
    .map(({ type, at }) => ({ at, step: type === "start" ? 1 : -1 }))
    .sort((a, b) => a.at - b.at || a.step - b.step);
  let running = 0;
  return Math.max(...steps.map(({ step }) => running += step));
}
