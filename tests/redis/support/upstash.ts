/** Upstash's REST interface, on loopback and in front of a real Redis, and its real client. */

import { Buffer } from "node:buffer";
import { load } from "./clients.ts";

function inBase64(reply) {
  if (Array.isArray(reply)) return reply.map(inBase64);
  return typeof reply === "string" && reply !== "OK" ? Buffer.from(reply).toString("base64") : reply;
}

/** `redis` is a client of ioredis. */
export function startUpstash(redis) {
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    const encode = request.headers.get("Upstash-Encoding") === "base64" ? inBase64 : (reply) => reply;
    const run = ([name, ...args]) =>
      redis.call(name, ...args).then((reply) => ({ result: encode(reply) }), ({ message }) => ({ error: message }));
    const body = await request.json();
    if (request.url.endsWith("/pipeline")) return Response.json(await Promise.all(body.map(run)));
    const answer = await run(body);
    return Response.json(answer, { status: answer.error ? 400 : 200 });
  });
  const url = `http://127.0.0.1:${server.addr.port}`;
  return {
    client: (options) => new (load("@upstash/redis").Redis)({ ...options, url, token: "none", enableTelemetry: false }),
    [Symbol.asyncDispose]: () => server.shutdown(),
  };
}
