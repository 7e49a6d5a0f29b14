/** Runs a guide's program beside a backend that the test controls. */

import { once } from "node:events";
import { createServer } from "node:http";
import { until as poll } from "../redis/support/server.ts";

/** Polls for up to a minute, since a guide's program starts while other suites install packages. */
export function until(check) {
  return poll(check, 60_000);
}

/** Starts a program, and kills it on disposal if it still runs. */
export function start(cwd, command, ...args) {
  const child = new Deno.Command(command, { args, cwd, stdout: "piped", stderr: "piped" }).spawn();
  const printed = { stdout: "", stderr: "" };
  const reading = Object.keys(printed).map(async (name) => {
    for await (const text of child[name].pipeThrough(new TextDecoderStream())) printed[name] += text;
  });
  let status;
  const ended = Promise.all([child.status, ...reading]).then((results) => status = results[0]);
  return {
    printed,
    kill: (signal) => child.kill(signal),
    exit: () => until(() => status),
    /** Waits for the output to match, and returns the match. */
    prints: (pattern) =>
      until(() => {
        const match = pattern.exec(printed.stdout + printed.stderr);
        if (!match && status) throw new Error(`It ended without ${pattern}:\n${printed.stdout}${printed.stderr}`);
        return match;
      }),
    async [Symbol.asyncDispose]() {
      if (!status) child.kill("SIGKILL");
      await ended;
    },
  };
}

/** Answers with `.status` and `.body` as they were when the request came. After `hold`, answers wait for `release`. */
export async function startBackend() {
  let gate;
  const server = createServer(async (request, response) => {
    const record = { id: request.url.split("/").at(-1), aborted: false };
    backend.requests.push(record);
    response.on("close", () => record.aborted = !response.writableEnded);
    const { status, body } = backend;
    await gate?.promise;
    if (!record.aborted) response.writeHead(status).end(JSON.stringify(body));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const backend = {
    address: `127.0.0.1:${server.address().port}`,
    status: 200,
    body: { cents: 499 },
    requests: [],
    hold: () => gate = Promise.withResolvers(),
    release: () => gate.resolve(),
    receives: (count) => until(() => backend.requests.length >= count),
    async [Symbol.asyncDispose]() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
  return backend;
}
