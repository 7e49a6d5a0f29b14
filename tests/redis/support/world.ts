/** Gives a test a Redis of its own making, and replicas that stand for processes. */

import { delay } from "@std/async";
import { createRedisGuards } from "../../../src/redis/mod.ts";
import { CLIENTS, connect } from "./clients.ts";
import { serverForFile, until } from "./server.ts";

/** So long that a slow machine never looks like an outage. */
export const PATIENT = 15_000;

/**
 * Stands between the guards and a client. It counts commands, and can `hold` them as an offline queue does, `mute`
 * their replies, or `fail` them, until it is told to `flow`.
 */
export function tap(client) {
  let mode;
  const held = [];
  const later = (action) => new Promise((resolve) => held.push(() => resolve(action())));
  const wire = {
    client: {},
    sent: 0,
    pending: 0,
    get held() {
      return held.length;
    },
    hold: () => mode = later,
    mute: () => mode = (send) => send().then((reply) => mode ? later(() => reply) : reply),
    fail: (error = new Error("ECONNRESET")) => mode = () => Promise.reject(error),
    intercept: (by) => mode = by,
    flow() {
      mode = undefined;
      for (const action of held.splice(0)) action();
    },
  };
  for (const method of ["eval", "evalSha", "evalsha", "mGet", "mget"].filter((name) => client[name])) {
    wire.client[method] = (...args) => {
      const send = () => {
        wire.pending++;
        return client[method](...args).finally(() => wire.pending--);
      };
      wire.sent++;
      return mode ? mode(send) : send();
    };
  }
  return wire;
}

/** Guards on `client` with their `wire`, the `events` they told, and `seen(type)` to pick those. */
export function replicaOn(client, options = {}) {
  const wire = tap(client);
  const events = [];
  const onEvent = (event) => events.push(event);
  const shared = createRedisGuards(wire.client, { prefix: "test", timeout: PATIENT, onEvent, ...options });
  return { ...shared, wire, events, seen: (type) => events.filter((event) => event.type === type) };
}

/**
 * Starts a server for a test file, and returns `test(name, body)`. Each body gets an empty Redis, `redis` to look into
 * it, `replica(options)`, which takes turns between the two clients, and `another(port, options)` for one more
 * connection. Its `resources` are disposed of at its end. `test.onEach` runs a body once on each client.
 */
export async function suite() {
  const server = await serverForFile();
  const define = (name, body, kinds) =>
    Deno.test(name, async () => {
      await using redis = await connect("ioredis", server.port);
      await using first = await connect(kinds[0], server.port);
      await using second = await connect(kinds[1], server.port);
      await redis.flushall();
      let made = 0;
      const replica = (options) => replicaOn(made++ % 2 ? second : first, options);
      await using resources = new AsyncDisposableStack();
      const another = async (port = server.port, options = {}) => resources.use(await connect(kinds[0], port, options));
      await body({ redis, replica, another, resources, port: server.port, kind: kinds[0] });
    });
  const test = (name, body) => define(name, body, CLIENTS);
  test.onEach = (name, body) => CLIENTS.forEach((kind) => define(`${name} (${kind})`, body, [kind, kind]));
  return test;
}

/** A function whose calls wait in `calls` until the test ends them with `resolve` or `reject`. */
export function manual() {
  const fn = (...args) => new Promise((resolve, reject) => fn.calls.push({ args, resolve, reject }));
  fn.calls = [];
  return fn;
}

export function times(count, make) {
  return Array.from({ length: count }, (_, index) => make(index));
}

/** Resolves once `count` channels have a subscriber, and `subscriber` has heard so. */
export async function subscribed(redis, subscriber, count) {
  await until(async () => (await redis.pubsub("CHANNELS")).length >= count);
  await subscriber.ping();
  await delay(1);
}

export const byId = (id) => id;
