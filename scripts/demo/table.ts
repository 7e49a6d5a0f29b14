/** Prints a label, and then the cells in columns that share 60 characters. */
export function printRow(label: string, cells: string[]): void {
  console.log(`  ${label.padEnd(8)}${cells.map((cell) => cell.padStart(60 / cells.length)).join("")}`);
}
