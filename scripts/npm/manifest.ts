/**
 * The package's two npm manifests. The built one is what gets published. The root one describes the same files under
 * `npm/`, which lets npm install the package straight from git.
 */

import { posix } from "node:path";
import { readJson } from "../lib/project.ts";
import { builtFile, ENTRY_POINTS, type Flavour } from "./entry_points.ts";

type Manifest = Record<string, unknown>;

/** The fields that follow from deno.json, for a build that sits in `folder`. */
function derivedFields(folder: string): Manifest {
  const { name, version, license } = readJson("deno.json");
  const at = (path: string) => `./${posix.join(folder, path)}`;
  const target = (flavour: Flavour, source: string) => ({
    types: at(builtFile(flavour, source, ".d.ts")),
    default: at(builtFile(flavour, source)),
  });
  const exports = ENTRY_POINTS.map(({ subpath, source }) => [
    subpath,
    {
      workerd: { ...target("esm", source), default: at(builtFile("workerd", source)) },
      import: target("esm", source),
      require: target("script", source),
    },
  ]);
  // TypeScript's `moduleResolution: "node"` does not read `exports`.
  const oldTypes = ENTRY_POINTS.filter(({ subpath }) => subpath !== ".")
    .map(({ subpath, source }) => [posix.normalize(subpath), [target("script", source).types]]);
  const main = ENTRY_POINTS.find(({ subpath }) => subpath === ".")!;
  return {
    name,
    version,
    license,
    sideEffects: [at("workerd/**")],
    main: target("script", main.source).default,
    module: target("esm", main.source).default,
    types: target("script", main.source).types,
    typesVersions: { "*": Object.fromEntries(oldTypes) },
    unpkg: at(main.browserFile!),
    jsdelivr: at(main.browserFile!),
    // The README links to the manual, which sits beside it in both places.
    files: [...["esm", "script", "browser", "workerd"].map((name) => posix.join(folder, name)), "docs"],
    exports: { ...Object.fromEntries(exports), "./package.json": "./package.json" },
  };
}

/** What the root package.json should hold. */
export function rootManifest(): Manifest {
  return { ...readJson("package.json"), ...derivedFields("npm") };
}

/** The root manifest without what serves only development. */
export function publishedManifest(): Manifest {
  const manifest = { ...readJson("package.json"), ...derivedFields(".") };
  for (const field of ["private", "scripts", "allowScripts", "devDependencies"]) delete manifest[field];
  return manifest;
}
