/** Reads the programs of `docs/guides`, so that the pages hold the only copy of them. */

import { mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../scripts/lib/project.ts";

/** A fenced block of Markdown. Its groups are the language and the code. */
export const CODE_BLOCK = /^```(.*)\n([^]*?)^```$/gm;

/** The contents of a guide's code blocks in one language. */
export function blocksOf(guide: string, language: string): string[] {
  const page = readFileSync(join(ROOT, "docs/guides", `${guide}.md`), "utf8");
  return [...page.matchAll(CODE_BLOCK)].filter((match) => match[1] === language).map(([, , code]) => code);
}

/** Saves each `js` block under the name in its first line, in a new folder of `project`, and returns that folder. */
export function saveGuide(guide: string, project: string): string {
  const folder = mkdtempSync(join(project, `${guide}-`));
  for (const code of blocksOf(guide, "js")) {
    const name = /^\/\/ ([\w.]+\.mjs)\n/.exec(code)?.[1];
    if (!name) throw new Error(`A block in ${guide}.md does not begin with its file's name:\n${code}`);
    writeFileSync(join(folder, name), code, { flag: "wx" });
  }
  return folder;
}
