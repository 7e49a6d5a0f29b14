/** Runs the proxy in a process of its own, and prints its port: `proxy.ts <port of Redis> <latency>`. */

import process from "node:process";
import { startProxy } from "../../../tests/redis/support/proxy.ts";

const [port, latency] = process.argv.slice(2).map(Number);
console.log(String((await startProxy(port, latency)).port));
