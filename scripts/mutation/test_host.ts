/**
 * The Deno process in which the mutation tester runs tests. It reads one request at a time from standard input, and
 * answers each on standard output, on a line that starts with the mark that is its argument.
 */

import { pathToFileURL } from "node:url";

type Request =
  | { do: "load"; file: string }
  | { do: "run"; file: string; index: number; coverAs?: string; mutant?: string; hitLimit?: number }
  | { do: "report" };

/** The global object through which the code that Stryker has instrumented is told what to do, and counts its hits. */
interface Instrumentation {
  activeMutant?: string;
  currentTestId?: string;
  hitCount?: number;
  hitLimit?: number;
  mutantCoverage?: unknown;
}

interface Test {
  name: string;
  fn(): unknown;
}

const instrumentation: Instrumentation = {};
Object.assign(globalThis, { __stryker__: instrumentation });

const testsByFile = new Map<string, Test[]>();

async function load(file: string): Promise<object> {
  const tests: Test[] = [];
  Object.defineProperty(Deno, "test", {
    configurable: true,
    value: (name: string, fn: Test["fn"]) => tests.push({ name, fn }),
  });
  await import(pathToFileURL(file).href);
  testsByFile.set(file, tests);
  return { names: tests.map(({ name }) => name) };
}

async function run({ file, index, coverAs, mutant, hitLimit }: Extract<Request, { do: "run" }>): Promise<object> {
  Object.assign(instrumentation, { currentTestId: coverAs, activeMutant: mutant, hitLimit, hitCount: 0 });
  const start = performance.now();
  try {
    await testsByFile.get(file)![index].fn();
    return { ms: performance.now() - start };
  } catch (error) {
    return { ms: performance.now() - start, failure: Deno.inspect(error).slice(0, 300) };
  } finally {
    instrumentation.currentTestId = undefined;
  }
}

function answer(request: Request): Promise<object> | object {
  if (request.do === "load") return load(request.file);
  if (request.do === "run") return run(request);
  return { coverage: instrumentation.mutantCoverage };
}

/** No read is pending while a test runs. So Deno exits at once if a test awaits a promise that nothing can settle. */
async function nextRequest(): Promise<Request | undefined> {
  const buffer = new Uint8Array(4096);
  const length = await Deno.stdin.read(buffer);
  return length === null ? undefined : JSON.parse(new TextDecoder().decode(buffer.subarray(0, length)));
}

for (let request = await nextRequest(); request; request = await nextRequest()) {
  console.log(Deno.args[0] + JSON.stringify(await answer(request)));
}
