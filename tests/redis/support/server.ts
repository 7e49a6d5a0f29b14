/** Starts `redis-server` processes on free loopback ports. */

import { delay } from "@std/async";

/** Polls `condition` until it gives something truthy, and returns that. The limit is generous, for slow machines. */
export async function until(condition, limit = 20_000) {
  for (const start = Date.now();; await delay(5)) {
    const result = await condition();
    if (result) return result;
    if (Date.now() - start > limit) throw new Error(`Still false after ${limit} ms: ${condition}`);
  }
}

function freePort() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

function spawn(flags) {
  try {
    return new Deno.Command("redis-server", { args: flags.map(String), stdout: "piped" }).spawn();
  } catch (cause) {
    throw new Error("The Redis suite needs redis-server on PATH (Debian: apt-get install redis-server)", { cause });
  }
}

/** Resolves once the process says that it listens, and so is known to own its port. */
async function isReady(child) {
  let log = "";
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    if (/ready to accept connections|\+monitor/i.test(log += text)) return true;
  }
  await child.status;
  return false;
}

/** Starts a server that keeps nothing on disk. Disposing of it kills it. `config` is the text of its file. */
export async function startServer(flagsFor = () => [], config = "") {
  const dir = Deno.makeTempDirSync({ prefix: "aid-async-redis-" });
  Deno.writeTextFileSync(`${dir}/redis.conf`, config);
  let child;
  const server = {
    port: 0,
    flags: [],
    async start() {
      const started = spawn([
        `${dir}/redis.conf`,
        "--bind",
        "127.0.0.1",
        "--port",
        server.port,
        "--dir",
        dir,
        "--save",
        "",
        ...server.flags,
      ]);
      if (await isReady(started)) child = started;
      return !!child;
    },
    async kill() {
      const dying = child;
      child = undefined;
      dying?.kill("SIGKILL");
      await dying?.status;
    },
    async restart() {
      await server.kill();
      await until(server.start);
    },
    pause: () => child.kill("SIGSTOP"),
    resume: () => child.kill("SIGCONT"),
    async [Symbol.asyncDispose]() {
      const killed = server.kill();
      Deno.removeSync(dir, { recursive: true });
      await killed;
    },
  };
  // Another program may take a free port before Redis does.
  await until(() => Object.assign(server, { port: freePort(), flags: flagsFor() }).start());
  return server;
}

/** Starts a server that lasts until the test file ends. */
export async function serverForFile() {
  const server = await startServer();
  addEventListener("unload", () => server[Symbol.asyncDispose]());
  return server;
}

/** Starts a Sentinel that watches the master on `port` alone, and is quick to replace it. */
export function startSentinel(name, port) {
  const config = [`monitor ${name} 127.0.0.1 ${port} 1`, `down-after-milliseconds ${name} 1000`];
  return startServer(() => ["--sentinel"], config.map((line) => `sentinel ${line}\n`).join(""));
}

/** Starts a node that is ready to join a cluster. Its `flags` end with the port of its cluster bus. */
export function startClusterNode() {
  return startServer(
    () => ["--cluster-enabled", "yes", "--cluster-require-full-coverage", "no", "--cluster-port", freePort()],
  );
}
