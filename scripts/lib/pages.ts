/** Writes measured figures into the manual. */

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./project.ts";

/** One row of a Markdown table. */
export function row(cells: string[]): string {
  return `| ${cells.join(" | ")} |`;
}

/** Puts each of `parts` between the marks `<!-- name -->` and `<!-- end -->` of a page. Paths are from the root. */
export function fillPage(path: string, parts: Record<string, string>): void {
  const page = readFileSync(join(ROOT, path), "utf8").replace(
    /<!-- ([\w-]+) -->[^]*?<!-- end -->/g,
    (old, name) => name in parts ? `<!-- ${name} -->\n\n${parts[name]}\n\n<!-- end -->` : old,
  );
  writeFileSync(join(ROOT, path), page);
}

/** Runs `deno fmt` on files that a script has written. */
export async function format(...paths: string[]): Promise<void> {
  await new Deno.Command(Deno.execPath(), { args: ["fmt", "--quiet", ...paths], cwd: ROOT }).spawn().status;
}
