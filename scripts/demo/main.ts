/** Sends the same real `fetch` calls to a troubled server on loopback, bare and then guarded. */

import { flaky } from "./flaky.ts";
import { outage } from "./outage.ts";
import { playQuota } from "./quota.ts";
import { play } from "./scene.ts";

await play(flaky);
await play(outage);
await playQuota();
