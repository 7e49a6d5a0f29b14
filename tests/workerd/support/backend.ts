/** The loopback server that the Worker calls. It is all that the Worker can reach. */

import { delay } from "@std/async";
import { createServer } from "node:http";

/** `redis` is a connected client, for the commands that the Worker sends by way of HTTP. Each takes `redisDelay`. */
export async function startBackend(redis, redisDelay) {
  /** Every call of `/work`, with how many of its guard's were `running` as it came, and whether it was `aborted`. */
  const calls = [];

  /** Answers with `key` after `ms`. A "long" or "slow" `body` repeats it. */
  async function work({ guard, key, ms, body }, response) {
    const running = calls.filter((call) => call.guard === guard && !call.isOver).length + 1;
    const call = { guard, key, at: Date.now(), running, isOver: false, aborted: false };
    calls.push(call);
    const closed = new AbortController();
    response.on("close", () => closed.abort());
    await delay(Number(ms), { signal: closed.signal }).catch(() => call.aborted = true);
    call.isOver = true;
    if (key === "busy") response.writeHead(429, { "retry-after": "2" });
    else response.writeHead(key === "bad" ? 400 : 200);
    if (body === "slow") {
      response.write(key);
      await delay(1_500, { signal: closed.signal }).catch(() => {});
    }
    response.end(body === "long" ? key.repeat(2 ** 21) : key);
  }

  async function relay(request, response) {
    const answer = request.setEncoding("utf8").toArray().then(async (parts) => {
      await delay(redisDelay);
      return redis.sendCommand(JSON.parse(parts.join("")));
    });
    response.end(JSON.stringify(await answer.then((reply) => ({ reply }), ({ message }) => ({ error: message }))));
  }

  const pending = [];
  const server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url, "http://127.0.0.1");
    const query = Object.fromEntries(searchParams);
    if (pathname === "/redirect") response.writeHead(Number(query.status), { location: query.location }).end();
    else if (pathname === "/echo") request.pipe(response);
    else pending.push(pathname === "/work" ? work(query, response) : relay(request, response));
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  return {
    address: `127.0.0.1:${server.address().port}`,
    callsOf: (guard) => calls.filter((call) => call.guard === guard),
    async [Symbol.asyncDispose]() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await Promise.all([closed, ...pending]);
    },
  };
}
