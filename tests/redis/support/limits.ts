import { until } from "./server.ts";
import { manual } from "./world.ts";

/** What the window `quota` of the rate limiter "a" holds. */
export async function spentOf(redis, quota) {
  const marks = await redis.zrange(`test:v1:{rateLimiter:a}:${quota}`, 0, -1);
  return marks.length === 0 ? 0 : marks.at(-1).split(" ")[1] - marks[0].split(" ")[0];
}

/** Takes the one slot of the limiter "a" in another replica, and returns the function that frees it. */
export async function occupy(replica) {
  const work = manual();
  const done = replica().createLimiter(work, { name: "a", concurrency: 1 })();
  await until(() => work.calls.length);
  return () => (work.calls[0].resolve(), done);
}
