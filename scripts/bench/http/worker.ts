/**
 * One client of one case: `worker.ts <case> <client> <port>`. For each line that it is sent, it makes one turn's
 * requests, and prints the µs of CPU that the process has used so far. It runs on Node, Deno and Bun.
 */

import process from "node:process";
import { createInterface } from "node:readline";
import { CLIENTS, HTTP_CASES } from "./cases.ts";

const IN_FLIGHT = 16;

const [name, side, port] = process.argv.slice(2);
const { requests, timeout, args } = HTTP_CASES[name];
const client = await CLIENTS[side](timeout);
const url = `http://127.0.0.1:${port}/users/42`;

for await (const _ of createInterface({ input: process.stdin })) {
  let left = requests;
  await Promise.all(Array.from({ length: IN_FLIGHT }, async () => {
    while (left-- > 0) {
      const response = await client(...args(url));
      if ((await response.json()).id !== 42) throw new Error("Wrong answer");
    }
  }));
  const { user, system } = process.cpuUsage();
  console.log(String(user + system));
}
