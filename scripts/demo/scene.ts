/** Plays a scene twice, bare and then guarded, and prints what was counted. */

import { sleep } from "@aid/async";
import { type GetUser, type Reply, startServer } from "./server.ts";
import { printRow } from "./table.ts";

export interface Scene {
  description: string;
  /** How many calls are made, how many ms apart, and for how many different users. */
  traffic: { calls: number; gap: number; users: number };
  /** Makes the server's behaviour afresh, so that both runs start alike. */
  backend(): () => Reply;
  protect(getUser: GetUser): GetUser;
}

async function measure({ traffic, backend }: Scene, wrap: Scene["protect"]): Promise<string[]> {
  await using server = startServer(backend());
  const getUser = wrap(server.getUser);

  let slowest = 0;
  const outcomes = await Promise.allSettled(Array.from({ length: traffic.calls }, async (_, index) => {
    await sleep(index * traffic.gap);
    const start = performance.now();
    try {
      await getUser(index % traffic.users);
    } finally {
      slowest = Math.max(slowest, performance.now() - start);
    }
  }));

  const succeeded = outcomes.filter(({ status }) => status === "fulfilled").length;
  return [String(server.requests), `${succeeded} of ${traffic.calls}`, `${Math.round(slowest)} ms`];
}

export async function play(scene: Scene): Promise<void> {
  console.log(`${scene.description}\n`);
  printRow("", ["reached the server", "calls succeeded", "slowest call"]);
  printRow("bare", await measure(scene, (getUser) => getUser));
  printRow("guarded", await measure(scene, scene.protect));
  console.log();
}
