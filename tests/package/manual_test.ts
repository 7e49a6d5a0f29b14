/** Checks the manual as it is installed: its links, and its examples on Node. */

import { assert, assertEquals, assertGreater, assertStringIncludes } from "@std/assert";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { readJson, ROOT } from "../../scripts/lib/project.ts";
import { CODE_BLOCK } from "./guide_files.ts";
import { installFrom, pack, run } from "./support.ts";

const project = await installFrom(await pack());
const installed = join(project, "node_modules/@aid/async");

const docsIn = (folder) => readdirSync(join(folder, "docs"), { recursive: true }).map((path) => join("docs", path));
const PAGES = ["README.md", ...docsIn(ROOT).filter((path) => path.endsWith(".md"))];

const read = (page) => readFileSync(join(installed, page), "utf8");
const proseOf = (page) => read(page).replace(CODE_BLOCK, "");

/** The relative links of a page, each with its file's path from the package's root. */
function linksOf(page) {
  return [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)]
    .map(([link, path, anchor]) => ({ link, file: path ? join(dirname(page), path) : page, anchor }));
}

function anchorsOf(page) {
  return [...proseOf(page).matchAll(/^#+ (.*)$/gm)]
    .map(([, heading]) => heading.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-"));
}

/** The examples that claim to run alone. The guides' programs have tests of their own. */
const EXAMPLES = PAGES.filter((page) => !page.startsWith("docs/guides/")).flatMap((page) =>
  [...read(page).matchAll(CODE_BLOCK)]
    .filter(([, language]) => language === "js" || language === "ts")
    .map(([, language, code], index) => ({ language, code, file: `${page.replace(/\W/g, "_")}_${index + 1}.mjs` }))
);
for (const { file, code } of EXAMPLES) writeFileSync(join(project, file), code);

Deno.test("every link of the installed manual leads to a file and a heading that were installed", () => {
  assertGreater(linksOf("README.md").length, 0);
  const isBroken = ({ file, anchor }) =>
    !existsSync(join(installed, file)) || (anchor && !anchorsOf(file).includes(anchor));
  assertEquals(PAGES.flatMap((page) => linksOf(page).filter(isBroken).map(({ link }) => `${page}: ${link}`)), []);
});

Deno.test("the README links to every page", () => {
  const linked = ["README.md", ...linksOf("README.md").map(({ file }) => file)];
  assertEquals(PAGES.filter((page) => !linked.includes(page)), []);
});

Deno.test("the JSR package and an install from Git ship the manual too", () => {
  assert(readJson("deno.json").publish.include.includes("docs"));
  assert(readJson("package.json").files.includes("docs"));
});

Deno.test("every example is JavaScript, and runs on Node with only the package installed", async () => {
  assertGreater(EXAMPLES.length, 0);
  assertEquals(EXAMPLES.filter(({ language }) => language !== "js").map(({ file }) => file), []);
  await Promise.all(EXAMPLES.map(({ file }) => run(project, "node", file)));
});

Deno.test("every example fits the package's types", async () => {
  const flags =
    "--noEmit --allowJs --checkJs --strict --noImplicitAny false --skipLibCheck --module node16 --types node";
  const tsc = [join(ROOT, "node_modules/typescript/bin/tsc"), "--typeRoots", join(ROOT, "node_modules/@types")];
  await run(project, "node", ...tsc, ...flags.split(" "), ...EXAMPLES.map(({ file }) => file));
});

Deno.test("the README counts every loss in the table of speed", () => {
  const [, table] = read("docs/performance.md").match(/<!-- figures -->([^]*?)<!-- end -->/);
  const rows = table.trim().split("\n").slice(2).map((line) => line.split("|").slice(1, -1).map((cell) => cell.trim()));
  const losses = { Node: new Set(), Deno: new Set(), Bun: new Set() };
  const benchmarks = [];
  for (const [title, side, ...figures] of rows) {
    if (title) benchmarks.push(title);
    if (side === "floor" || side.startsWith("ours")) continue;
    Object.values(losses).forEach((lost, column) => figures[column].includes("(0.") && lost.add(benchmarks.at(-1)));
  }
  assertStringIncludes(
    read("README.md").replace(/\s+/g, " "),
    `Of the ${benchmarks.length} benchmarks, this library is behind the fastest peer in ${losses.Node.size} on Node ` +
      `(orange above), ${losses.Deno.size} on Deno and ${losses.Bun.size} on Bun.`,
  );
});
