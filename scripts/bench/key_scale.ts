/** Shows that cost per entry stays flat even if keys are too long for V8 to hash: `key_scale.ts`, on Node. */

import { byFirst, ours } from "./case.ts";

const { createCacher } = await ours();

/** The µs for each miss, while a cache fills up with keys that differ only at their ends. */
async function measure(length: number, count: number): Promise<string> {
  const cached = createCacher((key: string) => Promise.resolve(key.length), { keyFn: byFirst });
  const began = performance.now();
  for (let n = 0; n < count; n++) await cached(String(n).padStart(length, "x"));
  return `${Math.round((performance.now() - began) * 1e3 / count)} µs`;
}

console.log("| Per cache entry | 2,000 entries | 20,000 entries |\n| - | -: | -: |");
for (const length of [16_000, 17_000]) {
  const cells = [await measure(length, 2_000), await measure(length, 20_000)];
  console.log(`| Keys of ${length.toLocaleString("en")} characters | ${cells.join(" | ")} |`);
}
