/** Writes out the declarations that users compile against. Moving code or rewording a comment does not change them. */

import { join } from "node:path";
import ts from "typescript";
import { BUILD } from "../lib/project.ts";
import { builtFile, ENTRY_POINTS } from "./entry_points.ts";

const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });

/** The statements of the package that declare `symbol`. A function has one for each overload. */
function statementsOf(symbol: ts.Symbol): ts.Node[] {
  return (symbol.declarations ?? [])
    .map((node) => ts.isVariableDeclaration(node) ? node.parent.parent : node)
    .filter((node) => node.parent && ts.isSourceFile(node.parent) && node.parent.fileName.startsWith(BUILD));
}

function print(statement: ts.Node): string {
  const text = printer.printNode(ts.EmitHint.Unspecified, statement, statement.getSourceFile());
  return text.replace(/^(export )?(declare )?/, "").replace(/import\("[^"]+"\)\./g, "");
}

function byName(a: ts.Symbol, b: ts.Symbol): number {
  return a.name < b.name ? -1 : Number(a.name > b.name);
}

/** For each entry point, its exports, and then the declarations that they reach and no earlier entry point has. */
export function typeReport(): string {
  const files = ENTRY_POINTS.map(({ source }) => join(BUILD, builtFile("esm", source, ".d.ts")));
  const program = ts.createProgram(files, { module: ts.ModuleKind.Node16, types: [] });
  const checker = program.getTypeChecker();
  const reported = new Set<ts.Symbol>();

  function resolve(symbol: ts.Symbol): ts.Symbol {
    return symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  }

  /** The exports of `module` by the names that users write, those of its namespaces included. */
  function exportsOf(module: ts.Symbol, prefix: string = ""): [string, ts.Symbol][] {
    return checker.getExportsOfModule(module).toSorted(byName).flatMap((exported) => {
      const name = prefix + exported.name;
      const symbol = resolve(exported);
      if (symbol.flags & ts.SymbolFlags.ValueModule) return exportsOf(symbol, `${name}.`);
      const modifier = exported.declarations?.some(ts.isTypeOnlyImportOrExportDeclaration) ? "type " : "";
      const original = symbol.name === exported.name ? "" : ` = ${symbol.name}`;
      return [[modifier + name + original, symbol]];
    });
  }

  /** Adds to `found` the symbols that `node` names. */
  function collect(node: ts.Node, found: Set<ts.Symbol>): void {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    if (symbol) found.add(resolve(symbol));
    node.forEachChild((child) => collect(child, found));
  }

  const sections = ENTRY_POINTS.map(({ specifier }, index) => {
    const exports = exportsOf(checker.getSymbolAtLocation(program.getSourceFile(files[index])!)!);
    const reached = new Set(exports.map(([, symbol]) => symbol));
    // The loop also visits what is added on the way.
    for (const symbol of reached) statementsOf(symbol).forEach((statement) => collect(statement, reached));
    const fresh = [...reached].filter((symbol) => !reported.has(symbol) && statementsOf(symbol).length > 0);
    for (const symbol of fresh) reported.add(symbol);
    const declarations = fresh.sort(byName).map((symbol) => statementsOf(symbol).map(print).join("\n"));
    return [`# ${specifier}`, exports.map(([name]) => `export ${name}`).join("\n"), ...declarations].join("\n\n");
  });
  return `${["Written by `npm run types -- --write`.", ...sections].join("\n\n")}\n`;
}
