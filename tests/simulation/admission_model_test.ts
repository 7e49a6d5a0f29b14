import { guard, inspect } from "../../mod.ts";
import { tooMany } from "../support/throttling.ts";
import { applyControl } from "./admission/controls.ts";
import { AdmissionModel } from "./admission/model.ts";
import { Referee } from "./admission/referee.ts";
import { controlled, crossingKeys, nestedKeys, optionsOf } from "./admission/scenarios.ts";
import { assertSameData, Bench, nthOf } from "./support/bench.ts";
import { property } from "./support/property.ts";
import { inWorld } from "./support/world.ts";

function queueLengths(guarded) {
  return inspect(guarded).filter((snapshot) => "queued" in snapshot).map(({ queued }) => queued);
}

function outcomeOf({ fails }) {
  return fails ? { error: "down" } : { value: "fine" };
}

property(
  "admission starts, queues and refuses the calls that its model does",
  nestedKeys,
  (scenario) =>
    inWorld(async (world) => {
      const bench = new Bench();
      const model = new AdmissionModel(scenario);
      const guarded = guard(bench.fn, optionsOf(scenario));

      for (const command of [...scenario.commands, { type: "wait", ms: 60 }]) {
        const { type, nth, ms } = command;
        if (type === "call") model.call({ ...command, id: bench.call(guarded, command) });
        else if (type === "settle" && model.ledger.running.length > 0) {
          const call = nthOf(model.ledger.running, nth);
          bench.settle(call.id, outcomeOf(command));
          model.end(call, outcomeOf(command));
        } else if (type === "abort" && bench.abortable.length > 0) {
          const id = nthOf(bench.abortable, nth);
          model.abort(id, bench.abort(id));
        } else if (type === "wait") {
          await world.advance(ms);
          for (let passed = 0; passed < ms; passed++) model.tick();
        } else if (type === "setClockBack") world.setClockBack(ms);

        await world.rest();
        if (model.isAmbiguous) return;
        bench.assertMatches(model);
        assertSameData(queueLengths(guarded), model.queued);
      }
    }),
);

/** Plays a scenario, with the referee checking each step. */
function playBeforeReferee(scenario) {
  return inWorld(async (world) => {
    const bench = new Bench();
    const referee = new Referee(scenario, world, bench);
    const { ledger } = referee;
    const guarded = guard((call, options) => (referee.onStart(call.id), bench.fn(call, options)), optionsOf(scenario));

    async function play(command) {
      const { type, nth, ms, pause } = command;
      const running = nthOf(ledger.running, nth);
      if (type === "call") {
        referee.onCall(command);
        bench.call(guarded, command);
      } else if (type === "settle" && running) {
        referee.onEnd(running, command.fails);
        bench.settle(running.id, outcomeOf(command));
      } else if (type === "throttle" && running && scenario.pace) {
        referee.onEnd(running, true, pause);
        bench.settle(running.id, { error: tooMany(pause) });
      } else if (type === "abort" && bench.abortable.length > 0) {
        const id = nthOf(bench.abortable, nth);
        referee.onAbort(id);
        bench.abort(id);
      } else if (type === "wait") await world.advance(ms);
      else if (type === "setClockBack") world.setClockBack(ms);
      else applyControl(command, guarded, scenario, referee);
      await world.rest();
      ledger.now = world.now;
      referee.checkAtRest(queueLengths(guarded));
    }

    for (const command of scenario.commands) await play(command);
    await play({ type: "resume" });
    for (const key of "abcxy") await play({ type: "resetBreaker", host: key, user: key, ifIsolated: true });
    // Each step ends a call or lets a whole interval pass, so two for each call are enough.
    for (let step = 0; step < 2 * bench.outcomes.length && bench.outcomes.includes("pending"); step++) {
      await play(ledger.running.length > 0 ? { type: "settle", nth: 0, fails: false } : { type: "wait", ms: 43 });
    }
    world.check(!bench.outcomes.includes("pending"), "a call never settled");
    world.check(world.guardTimers.size === 0, "a timer outlived every call");
  });
}

property("admission keeps its rules where keys cross, and every call ends", crossingKeys, playBeforeReferee);

property(
  "admission keeps its rules with a pacer, a breaker that waits and the controls",
  controlled,
  playBeforeReferee,
);
