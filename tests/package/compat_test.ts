import { assertEquals } from "@std/assert";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { installFrom, pack, run } from "./support.ts";

let installing: Promise<string> | undefined;

const LOADERS = {
  import: { file: "main.mjs", load: (name: string) => `await import("@aid/async/compat/${name}")` },
  require: { file: "main.cjs", load: (name: string) => `require("@aid/async/compat/${name}")` },
};

for (const [way, { file, load }] of Object.entries(LOADERS)) {
  /** Runs `body` as an async function in a process that must end by itself, and gives what it returned. */
  const evaluate = async (body: string) => {
    const project = await (installing ??= pack().then(installFrom));
    const program = `
      setTimeout(() => { throw new Error("Something holds the process open"); }, 20_000).unref();
      const kintsugi = ${load("kintsugi")};
      const utils = ${load("promises-fn-utils")};
      const tools = ${load("promise-tools")};
      const { hof } = ${load("async-await-utils")};
      const { timed } = ${load("async-await-utils/hof")};
      const { execute } = ${load("async-await-utils/simple")};
      const { result } = kintsugi;
      const HOUR = 3_600_000;
      (async () => { ${body} })().then((value) => console.log(JSON.stringify(value)));`;
    writeFileSync(join(project, file), program);
    return JSON.parse(await run(project, "node", "--expose-gc", "--no-experimental-require-module", file));
  };

  Deno.test(`by ${way}: the drop-in entry points answer, and let the process end`, async () => {
    const values = await evaluate(`
      const double = async (n) => n * 2;
      const breaker = kintsugi.withCircuitBreaker(kintsugi.withTimeout(result.ok, { maxTimeMs: HOUR }));
      return {
        kintsugi: (await kintsugi.withCache(kintsugi.withRetry(breaker))(1)).value,
        promisesFnUtils: await utils.createCache({ ttl: HOUR })(double)(1),
        promiseTools: await tools.withTimeout(double, HOUR)(2),
        asyncAwaitUtils: await execute(hof.resilient(timed(double, { timeout: HOUR })), 3),
      };`);
    assertEquals(values, { kintsugi: 1, promisesFnUtils: 2, promiseTools: 4, asyncAwaitUtils: 6 });
  });

  Deno.test(`by ${way}: a store that rejects and a synchronous throw leave no unhandled rejection`, async () => {
    const unhandled = await evaluate(`
      const unhandled = [];
      process.on("unhandledRejection", (reason) => unhandled.push(String(reason)));
      const down = () => Promise.reject(new Error("down"));
      const thrower = () => { throw new Error("thrown"); };
      await kintsugi.withCache(result.ok, { cacheStore: { get: down, set: down } })();
      await Promise.allSettled([tools.withTimeout(thrower, 1)(), timed(thrower, { timeout: 1 })()]);
      await tools.sleep(20);
      return unhandled;`);
    assertEquals(unhandled, []);
  });

  Deno.test(`by ${way}: a failure that nobody awaits is reported by justOnce and promise-tools' withCache`, async () => {
    const unhandled = await evaluate(`
      const unhandled = [];
      process.on("unhandledRejection", (reason) => unhandled.push(reason));
      const fail = (name) => Promise.reject(name);
      utils.justOnce(fail)("justOnce");
      tools.withCache(fail, String, HOUR)("withCache");
      await tools.sleep(20);
      return unhandled.sort();`);
    assertEquals(unhandled, ["justOnce", "withCache"]);
  });

  Deno.test(`by ${way}: caches free expired entries, and those whose arguments are gone`, async () => {
    const alive = await evaluate(`
      const refs = {};
      const track = (name, value) => (refs[name] = new WeakRef(value), value);
      const make = (name) => track(name, result.ok(name));
      const expiring = tools.withCache(make, (name) => name, 1);
      const bounded = utils.createCache()(() => 1);
      const unbounded = utils.createCache({ maxEntries: 0 })(make);
      const cached = kintsugi.withCache(make);
      await (async () => {
        await expiring("expired");
        await bounded(track("argument", () => {}));
        await unbounded("createCache by identity", make, () => {});
        await cached("withCache by identity", () => {});
        await cached("still cached", make);
      })();
      await tools.sleep(10);
      await expiring("fresh");
      await tools.sleep(0);
      gc();
      globalThis.caches = [expiring, bounded, unbounded, cached, make];
      return Object.keys(refs).filter((name) => refs[name].deref());`);
    assertEquals(alive, ["still cached", "fresh"]);
  });
}
