// Starts `test_host.ts` in Stryker's sandbox, and talks to it.

import { spawn } from "node:child_process";
import process from "node:process";
import { createInterface } from "node:readline";

/** Tells the host's answers from what a test prints. */
const MARK = "test host: ";
const LOAD_LIMIT_MS = 60_000;
const DENO_FLAGS = [
  "--allow-all",
  "--config",
  "deno.json",
  "--import-map",
  "scripts/offline/import_map.json",
  "--no-remote",
];

export class HostProcess {
  #child;
  #lines;
  #namesByFile = new Map();
  #lastErrorOutput = "";
  isRunning = true;

  /** @param {string} [staticMutant] A mutant that is to be active while modules load. */
  constructor(staticMutant = "") {
    this.#child = spawn(process.env.MUTATION_DENO, ["run", ...DENO_FLAGS, "scripts/mutation/test_host.ts", MARK], {
      env: { ...process.env, NO_COLOR: "1", __STRYKER_ACTIVE_MUTANT__: staticMutant },
      // It leads a process group, so that `stop` also ends the servers that its tests have started.
      detached: true,
    });
    // A write to a host that has crashed shows as the end of its output.
    this.#child.stdin.on("error", () => {});
    this.#child.stderr.on("data", (text) => this.#lastErrorOutput = String(text));
    this.#lines = createInterface({ input: this.#child.stdout })[Symbol.asyncIterator]();
  }

  /**
   * Imports a test file, once.
   * @param {string} file
   * @returns {Promise<{ names?: string[], failure?: string }>}
   */
  async load(file) {
    if (!this.#namesByFile.has(file)) {
      this.#namesByFile.set(file, await this.ask({ do: "load", file }, LOAD_LIMIT_MS));
    }
    return this.#namesByFile.get(file);
  }

  /**
   * The host's answer. If it crashes, or does not answer in time, it is stopped and the answer is a `failure`.
   * @param {object} request
   * @param {number} limitMs
   */
  async ask(request, limitMs) {
    let hung = false;
    const timer = setTimeout(() => {
      hung = true;
      this.stop();
    }, limitMs);
    this.#child.stdin.write(JSON.stringify(request));
    const answer = await this.#nextAnswer();
    clearTimeout(timer);
    if (answer) return answer;
    this.stop();
    return {
      hung,
      failure: hung ? `No answer in ${Math.round(limitMs)} ms` : `The process crashed: ${this.#lastErrorOutput}`,
    };
  }

  async #nextAnswer() {
    for (let line = await this.#lines.next(); !line.done; line = await this.#lines.next()) {
      if (line.value.startsWith(MARK)) return JSON.parse(line.value.slice(MARK.length));
    }
  }

  stop() {
    if (!this.isRunning) return;
    this.isRunning = false;
    try {
      process.kill(-this.#child.pid, "SIGKILL");
    } catch (error) {
      if (error.code !== "ESRCH") throw error;
    }
  }
}
