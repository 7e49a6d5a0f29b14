import { checkFunction } from "../internal/check.ts";
import { type Layer, layersOf } from "../core/layer.ts";
import { checkKey } from "./names.ts";

/** A layer whose state is in Redis. */
export interface SharedLayer extends Layer {
  /** Forgets one key, or every key for `undefined`, here and in Redis. Resolves to whether there was any. */
  resetShared(key: unknown): Promise<boolean>;
}

/** The `reset` of a shared layer. The root module's resets are synchronous, so they could only pretend. */
export function refuseLocalReset(name: string): () => never {
  return () => {
    throw new TypeError(`${name} cannot reset a guard that is shared on Redis; await shared.${name}(...) instead`);
  };
}

/** Resets every `guard` in the stack `wrapper`, shared or not. */
export async function resetStack(
  name: string,
  guard: "cacher" | "breaker",
  wrapper: unknown,
  key: unknown,
): Promise<boolean> {
  checkFunction(wrapper, name + ": wrapper");
  checkKey(key, name + ": key");
  const layers = layersOf(wrapper);
  const found = layers.filter((layer) => layer.guard === guard);
  const shared = found.filter((layer): layer is SharedLayer => "resetShared" in layer);
  const local = found.filter((layer) => !("resetShared" in layer));
  // A deduper would hand work from before the reset to the next caller. Its keys need not be the cacher's.
  const dedupers = guard === "cacher" && found.length ? layers.filter((layer) => layer.guard === "deduper") : [];
  const resetLocal = () => {
    for (const deduper of dedupers) deduper.reset!();
    return local.filter((layer) => layer.reset?.(key)).length > 0;
  };

  // Each cache fills from those inside it, so shared ones go from the inside out. Local ones go both before and after,
  // since they may be on either side. A failure spares none of the others.
  let cleared = resetLocal();
  const failures = [];
  for (const layer of shared.reverse()) {
    try {
      if (await layer.resetShared(key)) cleared = true;
    } catch (error) {
      failures.push(error);
    }
    resetLocal();
  }
  if (failures.length) throw failures[0];
  return cleared;
}
