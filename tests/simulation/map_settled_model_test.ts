import { assertEquals } from "@std/assert";
import { mapSettled } from "../../mod.ts";
import { DONE, fulfilled, manualSource, rejected } from "../jobs/support.ts";
import { manual, track, watchedController } from "../support/calls.ts";
import { flag, int, list, record, union } from "./support/arbitraries.ts";
import { nthOf } from "./support/bench.ts";
import { property } from "./support/property.ts";
import { inWorld } from "./support/world.ts";

/** Items are numbered as they are pulled, so each is its own index. */
class JobModel {
  /** For each item: "running", "finished" or "aborted". */
  work = [];
  /** What each call of `next` has been answered with, or `{}`. */
  answers = [];
  pulls = 0;
  closes = 0;
  isPulling = false;
  isStopped = false;
  isOver = false;

  /** The results that are not yet yielded, in the order that they finished. */
  #results = [];
  #yielded = 0;
  #sourceEnd;
  #error;

  constructor(options) {
    this.options = options;
  }

  get running() {
    return this.work.flatMap((state, item) => state === "running" ? [item] : []);
  }

  get isListening() {
    return this.answers.length > 0 && !this.isOver;
  }

  give() {
    this.isPulling = false;
    if (!this.isOver) this.work.push("running");
  }

  endSource(end) {
    this.isPulling = false;
    this.#sourceEnd = end;
  }

  settle(result) {
    this.work[result.item] = "finished";
    this.#results.push(result);
  }

  leave() {
    this.#abort();
    this.#error = undefined;
  }

  /** Works out what follows from the last command. */
  update(isAborted) {
    if (isAborted && this.isListening) {
      this.#abort();
      this.#error = { error: "aborted" };
    }
    if (this.isListening) this.#run();
    while (this.isOver && this.#isAsked) {
      this.#answer(this.#error ?? { value: DONE });
      this.#error = undefined;
    }
  }

  #run() {
    const { concurrency, ordered } = this.options;
    while (this.#isAsked) {
      const position = this.#results.findIndex(({ index }) => !ordered || index === this.#yielded);
      if (position < 0) break;
      this.#answer({ value: { done: false, value: this.#results.splice(position, 1)[0] } });
      this.#yielded++;
    }
    const held = this.work.length - this.#yielded;
    if (!this.isStopped && !this.#sourceEnd) {
      if (this.isPulling || held === concurrency) return;
      this.isPulling = true;
      this.pulls++;
    } else if (held === 0 && this.#isAsked) {
      this.#close();
      if (this.isPulling) return;
      this.isOver = true;
      if (this.#sourceEnd === "error") this.#error = { error: "broken" };
    }
  }

  get #isAsked() {
    return this.answers.some((answer) => Object.keys(answer).length === 0);
  }

  #answer(answer) {
    this.answers[this.answers.findIndex((other) => Object.keys(other).length === 0)] = answer;
  }

  #abort() {
    if (this.isOver) return;
    for (const item of this.running) this.work[item] = "aborted";
    this.#close();
    this.isOver = true;
  }

  #close() {
    if (!this.#sourceEnd) this.closes = 1;
  }
}

const scenario = record({
  options: record({ concurrency: int(1, 4), ordered: flag }),
  commands: list(
    union({
      next: [20, {}],
      give: [30, {}],
      settle: [24, { nth: int(0, 3), fails: flag }],
      endSource: [2, { fails: flag }],
      stop: [2, {}],
      abort: [1, {}],
      leave: [1, {}],
    }),
    60,
  ),
});

property(
  "mapSettled pulls, yields and stops as its model does",
  scenario,
  ({ options, commands }) =>
    inWorld(async (world) => {
      const model = new JobModel(options);
      const [source, fn, abort, stop] = [manualSource(), manual(), watchedController(), watchedController()];
      const job = mapSettled(source, fn, { ...options, signal: abort.signal, stopSignal: stop.signal });
      const answers = [];

      for (const { type, nth, fails } of commands) {
        if (type === "next") {
          answers.push(track(job.next()));
          model.answers.push({});
        } else if (type === "give" && model.isPulling) {
          source.pulls.at(-1).give(model.work.length);
          model.give();
        } else if (type === "endSource" && model.isPulling) {
          if (fails) source.pulls.at(-1).fail("broken");
          else source.pulls.at(-1).end();
          model.endSource(fails ? "error" : "done");
        } else if (type === "settle" && model.running.length > 0) {
          const item = nthOf(model.running, nth);
          fn.runs[item][fails ? "reject" : "resolve"](`of ${item}`);
          model.settle((fails ? rejected : fulfilled)(item, item, `of ${item}`));
        } else if (type === "stop") {
          stop.abort();
          model.isStopped = true;
        } else if (type === "abort") abort.abort("aborted");
        else if (type === "leave") {
          await job.return();
          model.leave();
        }

        await world.rest();
        model.update(abort.signal.aborted);
        assertEquals(answers, model.answers);
        assertEquals(source.pulls.length, model.pulls, "pulls");
        assertEquals(source.return.calls.length, model.closes, "closes");
        assertEquals(fn.runs.map(({ signal }) => signal.aborted), model.work.map((state) => state === "aborted"));
        assertEquals(abort.listeners, model.isListening ? 1 : 0, "listeners on signal");
        assertEquals(stop.listeners, model.isListening && !model.isStopped ? 1 : 0, "listeners on stopSignal");
      }

      // Aborted work and a last pull may fail long afterwards, and nobody must hear of it.
      await job.return();
      for (const run of fn.runs) run.reject("late");
      source.pulls.at(-1)?.fail("late");
    }),
);
