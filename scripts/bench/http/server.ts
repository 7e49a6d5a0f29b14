/** Answers every request with a little JSON, on a loopback port that it prints. */

import { createServer } from "node:http";
import type { AddressInfo } from "node:net";

const BODY = JSON.stringify({ id: 42, name: "Ada" });

const server = createServer((request, response) => {
  request.resume().on("end", () => {
    response.writeHead(200, { "content-type": "application/json", "content-length": BODY.length }).end(BODY);
  });
});
server.keepAliveTimeout = 0;
server.listen(0, "127.0.0.1", () => console.log(String((server.address() as AddressInfo).port)));
