/** A loopback proxy in front of a Redis, which can slow its replies and cut its clients off. */

import { once } from "node:events";
import { connect, createServer } from "node:net";

const host = "127.0.0.1";

/** `latency` is the ms for which each reply is held back. */
export async function startProxy(serverPort, latency = 0) {
  const sockets = new Set();
  let isCut = false;
  const server = createServer({ noDelay: true }, (client) => {
    if (isCut) return client.destroy();
    const upstream = connect({ host, port: serverPort, noDelay: true });
    for (const [socket, other] of [[client, upstream], [upstream, client]]) {
      sockets.add(socket);
      socket.on("error", () => {}).on("close", () => {
        sockets.delete(socket);
        other.destroy();
      });
    }
    client.pipe(upstream);
    if (latency === 0) upstream.pipe(client);
    else upstream.on("data", (reply) => setTimeout(() => client.write(reply), latency));
  });
  await once(server.listen(0, host), "listening");
  const proxy = {
    port: server.address().port,
    /** Closes every connection, and refuses new ones until `mend`. */
    cut() {
      isCut = true;
      for (const socket of sockets) socket.destroy();
    },
    mend: () => isCut = false,
    async [Symbol.asyncDispose]() {
      proxy.cut();
      await once(server.close(), "close");
    },
  };
  return proxy;
}
