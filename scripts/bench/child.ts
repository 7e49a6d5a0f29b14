import { type ChildProcess, spawn } from "node:child_process";
import { createInterface } from "node:readline";

/** A program that prints one figure a line, and runs until it is disposed of. */
export class Child implements Disposable {
  readonly #process: ChildProcess;
  readonly #lines: AsyncIterator<string>;

  constructor([executable, ...args]: (string | number)[], cwd: string) {
    this.#process = spawn(String(executable), args.map(String), { cwd, stdio: ["pipe", "pipe", "inherit"] });
    this.#lines = createInterface({ input: this.#process.stdout! })[Symbol.asyncIterator]();
  }

  /** The next line that it prints. */
  async read(): Promise<number> {
    const { done, value } = await this.#lines.next();
    if (done) throw new Error(`${this.#process.spawnargs.join(" ")} failed`);
    return Number(value);
  }

  /** Sends it one line, and reads its answer. */
  ask(line: string = ""): Promise<number> {
    this.#process.stdin!.write(line + "\n");
    return this.read();
  }

  [Symbol.dispose](): void {
    this.#process.kill();
  }
}
