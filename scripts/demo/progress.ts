/** A line of progress that rewrites itself. It prints nothing unless stdout is a terminal. */

const BAR_WIDTH = 24;
const REDRAW_MS = 50;
const ERASE_LINE = "\r\x1b[K";

/** How far a job has come. */
export interface Progress {
  /** From 0 to 1. */
  share: number;
  text: string;
}

function rewriteLine(line: string): void {
  // A line that wrapped could not be erased. A terminal that does not know its width says 0.
  const width = Deno.consoleSize().columns || 80;
  Deno.stdout.writeSync(new TextEncoder().encode(ERASE_LINE + line.slice(0, width - 1)));
}

/** Keeps showing what `read` returns until it is disposed of, and then erases the line. */
export function showProgress(label: string, read: () => Progress): Disposable {
  if (!Deno.stdout.isTerminal()) return { [Symbol.dispose](): void {} };
  const timer = setInterval(() => {
    const { share, text } = read();
    const bar = "█".repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, "░");
    rewriteLine(`  ${label.padEnd(8)}${bar}  ${text}`);
  }, REDRAW_MS);
  return {
    [Symbol.dispose](): void {
      clearInterval(timer);
      rewriteLine("");
    },
  };
}
