/** Weighs what caches keep, each case in a process of its own. */

import { assertEquals, assertLessOrEqual } from "@std/assert";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { ensureInstalled } from "../../scripts/lib/tools.ts";
import { RUNTIMES, RUNTIMES_FOLDER } from "../../scripts/runtimes/runtimes.ts";
import { installFrom, pack, run } from "./support.ts";

ensureInstalled(RUNTIMES_FOLDER);
const project = await installFrom(await pack());

/** Each would keep about 100 MB if it leaked, and ends by showing that the cache still holds what it should. */
const CASES = {
  "a million resets of tags during a load that hangs": `
    const get = aid.createCacher((id) => id || hang(), { keyFn: (id) => id, tags: (id) => [id] });
    await Promise.race([get(0), get(1)]);
    for (let id = 0; id < 1e6; id++) aid.resetTags(get, "user " + id);
    return () => aid.inspect(get)[0].size === 1;`,
  "the arguments of calls whose timeouts are cached": `
    const get = aid.guard(hang, { cache: { keyFn: (id) => id, cacheRejection: true }, timeout: 1 });
    await times((id) => get(id, ballast()).catch(() => {}));
    return () => aid.inspect(get)[0].size === 1000;`,
  "the arguments of calls whose own errors are cached as the cause of a deadline": `
    const fail = async (id, data) => (() => { throw new Error("down " + data.length); })();
    const retry = { retryDelays: [60_000] };
    const get = aid.guard(fail, { cache: { keyFn: (id) => id, cacheRejection: true }, retry, deadline: 1 });
    await times((id) => get(id, ballast()).catch(() => {}));
    return async () => (await get(0).catch(({ cause }) => cause.message)) === "down 12500";`,
  "the arguments of calls whose timeouts a drop-in cache holds": `
    const get = tools.withCache(tools.withTimeout(hang, 1), (id) => id, 60_000);
    await times((id) => get(id, ballast()).catch(() => {}));
    return () => get(0) === get(0);`,
  "the AsyncLocalStorage stores of first callers": `
    const storage = new AsyncLocalStorage();
    const get = aid.createCacher(async (id) => id, { keyFn: (id) => id });
    const first = storage.run(ballast(), () => get(-1));
    await times((id) => storage.run(ballast(), () => get(id)));
    return () => get(-1) === first;`,
  "the arguments of calls whose timeouts are cached inside values": `
    const fallback = { fallback: (error) => ({ error }) };
    const get = aid.createCacher(aid.guard(hang, { timeout: 1, fallback }), { keyFn: (id) => id });
    await times((id) => get(id, ballast()));
    return async () => aid.isTimeout((await get(0)).error);`,
  "the arguments of calls whose own errors are cached in an AggregateError": `
    const fail = async (id, data) => Promise.any([(async () => { throw new Error("down " + data.length); })()]);
    const get = aid.createCacher(fail, { keyFn: (id) => id, cacheRejection: true });
    await times((id) => get(id, ballast()).catch(() => {}));
    return () => aid.inspect(get)[0].size === 1000;`,
  "the arguments of calls whose own errors are cached as values": `
    const get = aid.createCacher(async (id, data) => (() => new Error("none " + data.length))(), { keyFn: (id) => id });
    await times((id) => get(id, ballast()));
    return () => aid.inspect(get)[0].size === 1000;`,
  "the arguments of loads that hang in a drop-in cache": `
    const get = tools.withCache(hang, (id) => id, 60_000);
    await times((id) => void get(id, ballast()));
    return () => get(0) === get(0);`,
};

function programFor(body: string): string {
  return `
    import { AsyncLocalStorage } from "node:async_hooks";
    import * as aid from "@aid/async";
    import * as tools from "@aid/async/compat/promise-tools";
    const hang = () => new Promise(() => {});
    const ballast = () => new Array(12_500).fill(0.5);
    const times = (call) => Promise.all(Array.from({ length: 1000 }, (_, id) => call(id)));
    async function weigh() {
      await new Promise((resolve) => setTimeout(resolve, 10));
      gc();
      return process.memoryUsage().heapUsed / 1e6;
    }
    const before = await weigh();
    const check = await (async () => { ${body} })();
    console.log(JSON.stringify({ megabytes: await weigh() - before, isCached: await check() }));`;
}

for (const runtime of ["node20", "node24"]) {
  for (const [what, body] of Object.entries(CASES)) {
    Deno.test(`on ${runtime}, the heap does not keep ${what}`, async () => {
      writeFileSync(join(project, "heap.mjs"), programFor(body));
      const { megabytes, isCached } = JSON.parse(
        await run(project, RUNTIMES[runtime].executable, "--expose-gc", "heap.mjs"),
      );
      assertLessOrEqual(megabytes, 5);
      assertEquals(isCached, true);
    });
  }
}
