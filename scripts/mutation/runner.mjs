// A Stryker plugin that runs `Deno.test` files on Deno, one test at a time, and stops at the first that fails.

import { readFileSync, writeFileSync } from "node:fs";
import process from "node:process";
import { declareClassPlugin, PluginKind } from "@stryker-mutator/api/plugin";
import { DryRunStatus, MutantRunStatus, TestStatus } from "@stryker-mutator/api/test-runner";
import { HostProcess } from "./host_process.mjs";

/** The test files, and how long the tests of one mutant may take in all. `main.ts` passes them. */
const { files, budgetMs } = JSON.parse(process.env.MUTATION_TESTS ?? "{}");

/** The dry run lists the tests and their times here, in the sandbox, for Stryker's other processes. */
const TEST_LIST = "tests.json";
const DRY_RUN_LIMIT_MS = 120_000;

/** A test has hung once it takes this long, given what it took with no mutant. */
const hangLimit = (test) => 2_000 + 5 * test.ms;

class DenoTestRunner {
  #host;
  #tests;
  /** For each source file, the tests that have killed a mutant of it, the latest first. */
  #killersBySource = new Map();

  capabilities() {
    return { reloadEnvironment: true };
  }

  async dryRun() {
    this.#restart();
    const tests = [];
    for (const file of files) {
      const { names, failure } = await this.#host.load(file);
      if (failure) return { status: DryRunStatus.Error, errorMessage: `${file}: ${failure}` };
      for (const [index, name] of names.entries()) {
        const id = `${file}#${index}`;
        const { ms, failure } = await this.#host.ask({ do: "run", file, index, coverAs: id }, DRY_RUN_LIMIT_MS);
        if (failure) return { status: DryRunStatus.Error, errorMessage: `${file}: ${name}: ${failure}` };
        tests.push({ id, file, index, name, ms });
      }
    }
    writeFileSync(TEST_LIST, JSON.stringify(tests));
    const { coverage } = await this.#host.ask({ do: "report" }, DRY_RUN_LIMIT_MS);
    this.#host.stop();
    const results = tests.map(({ id, name, ms }) => ({ id, name, timeSpentMs: ms, status: TestStatus.Success }));
    return { status: DryRunStatus.Complete, tests: results, mutantCoverage: coverage };
  }

  async mutantRun({ activeMutant, testFilter, hitLimit, mutantActivation }) {
    const isStatic = mutantActivation === "static";
    const mutant = { mutant: activeMutant.id, hitLimit };
    const killers = this.#killersBySource.get(activeMutant.fileName) ?? [];
    const tests = this.#choose(testFilter, killers);
    if (isStatic) this.#restart(activeMutant.id);
    try {
      for (const [position, test] of tests.entries()) {
        const { failure, hung } = isStatic ? await this.#run(test, mutant) : await this.#runAndConfirm(test, mutant);
        if (!failure) continue;
        if (hung) return { status: MutantRunStatus.Timeout, reason: `${test.name}: ${failure}` };
        this.#killersBySource.set(activeMutant.fileName, [...new Set([test, ...killers])]);
        return {
          status: MutantRunStatus.Killed,
          killedBy: [test.id],
          failureMessage: failure,
          nrOfTests: position + 1,
        };
      }
      return { status: MutantRunStatus.Survived, nrOfTests: tests.length };
    } finally {
      if (isStatic) this.#host.stop();
    }
  }

  dispose() {
    this.#host?.stop();
  }

  /**
   * The quickest of the tests with these ids, as many as fit the budget, which can only lower the score. Those that
   * have killed a mutant of the same file come first, since they are the likeliest to kill this one.
   */
  #choose(ids, killers) {
    this.#tests ??= JSON.parse(readFileSync(TEST_LIST, "utf8")).sort((a, b) => a.ms - b.ms);
    const covering = ids && new Set(ids);
    const chosen = new Set();
    let totalMs = 0;
    for (const test of this.#tests) {
      if (totalMs > budgetMs) break;
      if (covering && !covering.has(test.id)) continue;
      chosen.add(test);
      totalMs += test.ms;
    }
    return [...new Set([...killers.filter((test) => chosen.has(test)), ...chosen])];
  }

  /**
   * An earlier mutant may have left the process broken, say with a fake clock installed. So a failure counts only if
   * it repeats: in this process after the test has passed without the mutant, or else in a new process.
   */
  async #runAndConfirm(test, mutant) {
    if (!this.#host?.isRunning) this.#restart();
    const result = await this.#run(test, mutant);
    if (!result.failure) return result;
    const isSound = this.#host.isRunning && !(await this.#run(test, {})).failure;
    if (!isSound) this.#restart();
    const again = await this.#run(test, mutant);
    if (again.failure && !isSound) this.#host.stop();
    return again;
  }

  async #run(test, mutant) {
    const loaded = await this.#host.load(test.file);
    if (loaded.failure) return loaded;
    return this.#host.ask({ do: "run", file: test.file, index: test.index, ...mutant }, hangLimit(test));
  }

  #restart(staticMutant) {
    this.#host?.stop();
    this.#host = new HostProcess(staticMutant);
  }
}

export const strykerPlugins = [declareClassPlugin(PluginKind.TestRunner, "deno", DenoTestRunner)];
