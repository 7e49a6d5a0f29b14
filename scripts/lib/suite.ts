/** Which files make up the test suite. */

import { readdirSync, readFileSync, statSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { ROOT } from "./project.ts";

/** Suites that need more than Deno, and so run only when they are named. */
const SEPARATE_SUITES = [
  "tests/package",
  "tests/browser",
  "tests/otel",
  "tests/otel/programs",
  "tests/redis",
  "tests/sdks",
  "tests/sdks/node",
  "tests/workerd",
];

/** Tests that pass or fail in the compiler. */
const TYPE_TESTS = "tests/types";

/** Where examples run as tests. */
const DOCUMENTED = ["mod.ts", "src", "README.md", "docs"];

/** Its code blocks are the files of whole programs, which `tests/package` and `tests/workerd` run. */
const GUIDES = "docs/guides";

export interface Suite {
  /** Tests of behaviour, which run on every runtime and are not type-checked. */
  behaviour: string[];
  /** Type tests and files that may hold examples, which are type-checked. */
  typed: string[];
}

function isWithin(path: string, folder: string): boolean {
  return path === folder || path.startsWith(`${folder}/`);
}

/** Deno starts a worker for every file it is given, so source with no code block is left out. */
function hasExamples(file: string): boolean {
  if (isWithin(file, GUIDES)) return false;
  if (!DOCUMENTED.some((folder) => isWithin(file, folder))) return false;
  return isWithin(file, "docs") || readFileSync(join(ROOT, file), "utf8").includes("```");
}

function filesUnder(path: string): string[] {
  if (!statSync(join(ROOT, path)).isDirectory()) return [path];
  return readdirSync(join(ROOT, path)).sort()
    .filter((name) => name !== "node_modules" && !name.startsWith("."))
    .map((name) => path ? `${path}/${name}` : name)
    .filter((child) => !SEPARATE_SUITES.includes(child))
    .flatMap(filesUnder);
}

/** Finds the suite's files under `paths`, or all of them when there is none. Results are relative to the root. */
export function findSuite(paths: string[]): Suite {
  const starts = paths.map((path) => relative(ROOT, resolve(path)).replaceAll("\\", "/"));
  const files = (starts.length > 0 ? starts : [""]).flatMap(filesUnder);
  const tests = files.filter((file) => isWithin(file, "tests") && file.endsWith("_test.ts"));
  return {
    behaviour: tests.filter((file) => !isWithin(file, TYPE_TESTS)),
    typed: files.filter((file) => /\.(ts|md)$/.test(file) && (isWithin(file, TYPE_TESTS) || hasExamples(file))),
  };
}
