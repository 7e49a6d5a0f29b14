import { assert, assertEquals } from "@std/assert";
import { AdaptiveLimit, DOUBTFUL_PROBE_DEPTH, type Ending, OVERDUE } from "../../src/guards/limiter/adaptive_limit.ts";
import {
  combine,
  errorBetween,
  LatencyProfile,
  LatencySample,
  LEAST_SPREAD,
  LONGEST_OUTLIER,
  PROFILE_MEMORY,
} from "../../src/guards/limiter/latency.ts";
import {
  EXTRA_INTERVAL,
  LEAST_ATTEMPTS,
  MOST_ROUND_TRIPS,
  PATIENCE,
  Probe,
  probeEnd,
  ROUND_TRIPS,
  ROUTINE_INTERVAL,
  scheduledProbe,
  SHORTEST_SLOT,
} from "../../src/guards/limiter/probe.ts";

/** How the call with that number ends, and after how many ms, when it is one of `running`. */
type Backend = (running: number, number: number) => [Ending, number];

function queueing(workers: number, ms = 100): Backend {
  return (running) => ["succeeded", Math.round(ms * Math.max(1, running / workers))];
}

/** The ms of one slot in the schedule of probes, for the usual round trip of 100 ms: a power of two. */
const SLOT = 2 ** Math.ceil(Math.log2(ROUND_TRIPS * 100));

/** The ms from one routine probe to the next, for that round trip. */
const PROBE_PERIOD = ROUTINE_INTERVAL * SLOT;

/** Keeps a limit busy, on a clock of its own. */
class Driver {
  time = 0;
  /** How many calls the callers want to run at once. */
  demand = 5000;
  readonly learner: AdaptiveLimit;
  readonly #running = [];
  #calls = 0;

  constructor(floor = 1, ceiling = Infinity) {
    this.learner = new AdaptiveLimit(floor, ceiling);
  }

  /** Runs for `ms`, and gives each value that the limit took. */
  run(backend: Backend, ms: number): number[] {
    const until = this.time + ms;
    const limits = [this.learner.limit];
    while (this.time < until) {
      while (this.#running.length < Math.min(this.learner.limit, this.demand)) this.#start(backend);
      const { attempt, endsAt, ending } = this.#running.shift();
      assert(endsAt < Infinity, "only attempts that never end are left");
      this.time = endsAt;
      this.learner.end(attempt, endsAt, ending);
      if (this.learner.limit !== limits.at(-1)) limits.push(this.learner.limit);
    }
    return limits;
  }

  /** Stops the process for `ms`, so that every running attempt takes that much longer. */
  stall(ms: number): void {
    this.time += ms;
    for (const running of this.#running) running.endsAt += ms;
  }

  #start(backend: Backend): void {
    const running = this.#running.length + 1;
    const [ending, ms] = backend(running, ++this.#calls);
    const endsAt = this.time + ms;
    const place = this.#running.findLastIndex((other) => other.endsAt <= endsAt) + 1;
    this.#running.splice(place, 0, { attempt: this.learner.start(this.time, running), endsAt, ending });
  }
}

/** A driver that has found the limit of a backend with 40 workers, and is between two probes. */
function settled(floor = 1, ceiling = Infinity): Driver {
  const driver = new Driver(floor, ceiling);
  driver.run(queueing(40), 22_000);
  return driver;
}

function assertBetween(value: number, least: number, most: number): void {
  assert(value >= least && value <= most, `${value} is not from ${least} to ${most}`);
}

function assertClose(value: number, expected: number): void {
  assertBetween(value, expected - 1e-9, expected + 1e-9);
}

/** Ends `count` attempts that all started at once, and gives the limit after each. */
function endAll(learner: AdaptiveLimit, count: number, time: number, ms: number, ending: Ending): number[] {
  const attempts = Array.from({ length: count }, (_, index) => learner.start(time, index + 1));
  return attempts.map((attempt) => {
    learner.end(attempt, time + ms, ending);
    return learner.limit;
  });
}

Deno.test("an adaptive limit starts at 4, within its floor and ceiling, of which the ceiling wins", () => {
  assertEquals(new AdaptiveLimit(1, Infinity).limit, 4);
  assertEquals(new AdaptiveLimit(10, 50).limit, 10);
  assertEquals(new AdaptiveLimit(1, 2).limit, 2);
  assertEquals(new AdaptiveLimit(10, 3).limit, 3);
});

Deno.test("it ramps up to the ceiling while latency stays flat, and once sure of that, stops probing", () => {
  const driver = new Driver(1, 100);
  const ramp = driver.run(queueing(1000), 1200);
  assertEquals(ramp.slice(0, 2), [4, 8]);
  assert(ramp.includes(100));
  assertEquals(new Set(driver.run(queueing(1000), 5000)), new Set([100, Math.round(DOUBTFUL_PROBE_DEPTH * 100)]));
  assertEquals(driver.run(queueing(1000), 20_000), [100]);
});

Deno.test("it settles just above the capacity, and probes to two thirds of that on schedule", () => {
  const limits = settled().run(queueing(40), 2 * PROBE_PERIOD);
  assertBetween(Math.max(...limits), 45, 48);
  assertBetween(Math.min(...limits), 30, 33);
  assertEquals(limits.filter((limit) => limit < 40).length, 2);
  assert(limits.length < 2 * PROBE_PERIOD / 100, "it changes less than once a round trip");
});

Deno.test("it comes down when even the first calls were queued", () => {
  const driver = new Driver();
  driver.run(queueing(1), 20_000);
  assertEquals(Math.max(...driver.run(queueing(1), 20_000)), 2);
});

Deno.test("it follows a capacity that falls and returns", () => {
  const driver = settled();
  driver.run(queueing(13), 2000);
  assertBetween(Math.max(...driver.run(queueing(13), 10_000)), 14, 18);
  driver.run(queueing(40), 1500);
  assertBetween(Math.max(...driver.run(queueing(40), 1000)), 42, 60);
});

Deno.test("it does not take a fall to a twentieth for a slower backend", () => {
  const driver = settled();
  driver.run(queueing(2), 15_000);
  assertBetween(Math.max(...driver.run(queueing(2), 5000)), 2, 3);
});

Deno.test("a backend that becomes three times slower has its concurrency back after one probe", () => {
  const driver = settled();
  assert(Math.min(...driver.run(queueing(40, 300), 1800)) < 20);
  assertBetween(Math.max(...driver.run(queueing(40, 300), 600)), 40, 52);
});

Deno.test("a backend that becomes a little slower keeps most of its concurrency until the next probe", () => {
  const driver = settled();
  assertBetween(Math.min(...driver.run(queueing(40, 135), 2000)), 28, 36);
  driver.run(queueing(40, 135), 12_000);
  assertBetween(Math.max(...driver.run(queueing(40, 135), 2000)), 43, 50);
});

Deno.test("a backend that becomes faster is not given a longer queue", () => {
  const driver = settled();
  driver.run(queueing(40, 30), 1000);
  assertBetween(Math.max(...driver.run(queueing(40, 30), 2000)), 42, 52);
});

Deno.test("latencies of 0 and 1 ms do not hold it back", () => {
  const driver = new Driver(1, 64);
  const backend: Backend = (running, number) => ["succeeded", running > 20 || number % 3 === 0 ? 1 : 0];
  driver.run(backend, 600);
  assertEquals(driver.run(backend, 600), [64]);
});

Deno.test("in low traffic it stays at three times what runs, and does not probe", () => {
  const driver = new Driver();
  driver.demand = 5;
  driver.run(queueing(1000), 5000);
  assertEquals(driver.run(queueing(1000), 50_000), [15]);

  const busy = settled();
  busy.demand = 5;
  busy.run(queueing(40), 1000);
  assertEquals(busy.run(queueing(40), 50_000).length, 1);
});

Deno.test("it never goes below its floor", () => {
  const driver = settled(10);
  assertEquals(Math.min(...driver.run(queueing(2), 30_000)), 10);
  assertEquals(Math.min(...driver.run(() => ["timedOut", 500], 30_000)), 10);
});

Deno.test("from the third timeout in a row each takes a slot, and a success ends the streak", () => {
  const learner = new AdaptiveLimit(1, Infinity);
  assertEquals(endAll(learner, 2, 0, 500, "timedOut"), [4, 4]);
  endAll(learner, 1, 500, 100, "succeeded");
  assertEquals(endAll(learner, 6, 600, 500, "timedOut"), [4, 4, 3, 2, 1, 1]);
});

Deno.test("an abandoned attempt counts as timed out only once it is overdue", () => {
  const learner = new AdaptiveLimit(1, Infinity);
  assertEquals(endAll(learner, 3, 0, 900, "abandoned"), [4, 4, 4]);
  endAll(learner, 1, 900, 100, "succeeded");
  const dueAfter = OVERDUE * 100;
  assertEquals(endAll(learner, 3, 1000, dueAfter, "abandoned"), [4, 4, 4]);
  assertEquals(endAll(learner, 3, 1000 + dueAfter, dueAfter + 1, "abandoned"), [4, 4, 3]);
});

Deno.test("it recovers from an outage", () => {
  for (const ending of ["timedOut", "failed"] as const) {
    const driver = settled();
    driver.run(() => [ending, 500], 20_000);
    driver.run(queueing(40), 6000);
    assertBetween(Math.max(...driver.run(queueing(40), 2000)), 42, 60);
  }
});

Deno.test("the successes after an outage of fast errors do not pay for it", () => {
  const driver = settled();
  driver.run(() => ["failed", 5], 2000);
  assertBetween(Math.min(...driver.run(queueing(40), 3000)), 30, 48);
});

Deno.test("it is soon back after every running attempt has timed out", () => {
  const driver = settled();
  assertEquals(Math.min(...driver.run(() => ["timedOut", 1000], 1200)), 1);
  driver.run(queueing(40), 3000);
  assertBetween(Math.max(...driver.run(queueing(40), 1000)), 42, 60);
});

Deno.test("a process that slept for an hour does not probe for as long", () => {
  const driver = settled();
  driver.stall(3_600_000);
  driver.run(queueing(40), 3000);
  assertBetween(Math.max(...driver.run(queueing(40), 1000)), 42, 52);
});

Deno.test("a ramp that a few slow calls ended goes on when latency is flat again", () => {
  const limits = new Driver(1, 256).run((_, number) => ["succeeded", number >= 20 && number <= 34 ? 200 : 100], 3000);
  assert(limits.some((limit, index) => limit < limits[index - 1] && limit < 11), "the ramp did end");
  assertEquals(Math.max(...limits), 256);
});

Deno.test("failures and refusals alone do not move it", () => {
  assertEquals(new Driver().run(() => ["failed", 1], 1000), [4]);
  assertEquals(new Driver().run(() => ["refused", 1], 1000), [4]);
});

Deno.test("a backend that sheds load does not pass for one with room, but refusals are left to the pacer", () => {
  const shedding = (ending: Ending): Backend => (running) => running > 20 ? [ending, 10] : ["succeeded", 100];
  const driver = new Driver(1, 200);
  driver.run(shedding("failed"), 10_000);
  assertBetween(Math.max(...driver.run(shedding("failed"), 20_000)), 20, 26);
  assert(Math.max(...new Driver(1, 200).run(shedding("refused"), 5000)) > 26);
});

Deno.test("a steady share of timeouts or failures leaves the backend busy", () => {
  for (const ending of ["timedOut", "failed"] as const) {
    const backend: Backend = (running, number) => number % 5 === 0 ? [ending, 100] : queueing(40)(running, number);
    const driver = new Driver();
    driver.run(backend, 20_000);
    assertBetween(Math.max(...driver.run(backend, 5000)), 42, 60);
  }
});

Deno.test("attempts that never end do not wedge it, although they fill a lowered limit", () => {
  const driver = new Driver(1, 4);
  const limits = driver.run((_, number) => ["succeeded", number <= 3 ? Infinity : 100], 60_000);
  assertEquals(limits, [4]);
});

Deno.test("a lower ceiling holds at once, and a higher one releases a limit that it held", () => {
  const { learner } = settled();
  const learned = learner.limit;
  learner.setCeiling(500);
  assertEquals(learner.limit, learned);
  learner.setCeiling(10);
  assertEquals(learner.limit, 10);
  learner.setCeiling(10);
  assertEquals(learner.limit, 10);
  learner.setCeiling(500);
  assertEquals(learner.limit, 20);
  learner.setCeiling(1);
  assertEquals(endAll(learner, 1, 22_000, 100, "succeeded"), [1]);
  learner.setCeiling(500);
  assertEquals(learner.limit, 4);
});

Deno.test("a released limit ramps up as at the start", () => {
  const driver = new Driver(1, 10);
  driver.run(queueing(1000), 10_000);
  driver.learner.setCeiling(200);
  assertEquals(Math.max(...driver.run(queueing(1000), 800)), 200);
});

Deno.test("estimates combine by how sure they are", () => {
  assertEquals(combine({ mean: 1, variance: 1 }, { mean: 5, variance: 3 }), { mean: 2, variance: 0.75 });
  assertEquals(errorBetween({ mean: 1, variance: 9 }, { mean: 5, variance: 16 }), 5);
});

Deno.test("a profile follows the latest latencies, and takes a change of level for little noise", () => {
  const profile = new LatencyProfile();
  profile.add(100);
  profile.add(200);
  assertEquals(profile.roundTrip, 150);
  assertClose(profile.spread, Math.LN2 ** 2 / 2);
  for (let call = 0; call < 10 * PROFILE_MEMORY; call++) profile.add(200);
  for (let call = 0; call < 10 * PROFILE_MEMORY; call++) profile.add(0);
  assertBetween(profile.roundTrip, 1, 1.1);
  assertBetween(profile.spread, 0, 0.001);
});

Deno.test("one call counts in a profile as a bounded number of round trips", () => {
  const profile = new LatencyProfile();
  profile.add(100);
  profile.add(3_600_000);
  assertEquals(profile.roundTrip, (100 + LONGEST_OUTLIER * 100) / 2);
});

Deno.test("a sample in which half failed counts as twice as slow, and is less sure", () => {
  const sample = new LatencySample();
  for (const ms of [10, 1000]) sample.addSuccess(ms);
  assertClose(sample.estimate(new LatencyProfile()).mean, Math.log(100));
  sample.addFailure();
  sample.addFailure();
  const { mean, variance } = sample.estimate(new LatencyProfile());
  assertClose(mean, Math.log(200));
  assertClose(variance, (LEAST_SPREAD + 0.5) / 2);
});

Deno.test("clients with about the same latency have the same schedule of probes", () => {
  const routineAt = PROBE_PERIOD;
  const extraAt = routineAt + EXTRA_INTERVAL * SLOT;
  const longestForSlot = SLOT / ROUND_TRIPS;
  for (const roundTrip of [0.55 * longestForSlot, longestForSlot]) {
    assertEquals(scheduledProbe(routineAt - 1, roundTrip, false), undefined);
    assertEquals(scheduledProbe(routineAt, roundTrip, false), { purpose: "revise", endsAt: routineAt + SLOT });
    assertEquals(scheduledProbe(routineAt + SLOT, roundTrip, true), undefined);
    assertEquals(scheduledProbe(extraAt, roundTrip, false), undefined);
    assertEquals(scheduledProbe(extraAt, roundTrip, true), { purpose: "lower", endsAt: extraAt + SLOT });
  }
});

Deno.test("a scheduled probe has a least length, however fast the backend", () => {
  const startsAt = ROUTINE_INTERVAL * SHORTEST_SLOT;
  assertEquals(scheduledProbe(startsAt, 1, false), { purpose: "revise", endsAt: startsAt + SHORTEST_SLOT });
});

const PLAN = { purpose: "lower", limit: 1, startsAt: 0, before: { limit: 2, latency: 0 } } as const;

Deno.test("a probe that was planned by a fluke of a round trip holds for only a few of the present ones", () => {
  const probe = new Probe({ ...PLAN, endsAt: 3_600_000 });
  for (let attempt = 0; attempt < LEAST_ATTEMPTS; attempt++) probe.noteStart();
  probe.advance(MOST_ROUND_TRIPS * 50 - 1, 50);
  assert(probe.isHolding);
  probe.advance(MOST_ROUND_TRIPS * 50, 50);
  assert(!probe.isHolding);
});

Deno.test("a probe holds for its time and enough attempts, and then waits for them, but not for ever", () => {
  const withAttempts = (count: number) => {
    const probe = new Probe({ ...PLAN, endsAt: probeEnd(0, 50) });
    for (let attempt = 0; attempt < count; attempt++) probe.noteStart();
    for (let attempt = 1; attempt < count; attempt++) probe.noteEnd();
    return probe;
  };
  const stateAt = (probe: Probe, time: number) =>
    probe.advance(time, 50) ? "over" : probe.isHolding ? "holds" : "waits";
  const endsAt = ROUND_TRIPS * 50;
  const givesUpAt = endsAt + PATIENCE * 50;
  assertEquals(stateAt(withAttempts(LEAST_ATTEMPTS - 1), 2 * givesUpAt), "holds");

  const stuck = withAttempts(LEAST_ATTEMPTS);
  const moments = [endsAt - 1, endsAt, givesUpAt - 1, givesUpAt];
  assertEquals(moments.map((time) => stateAt(stuck, time)), ["holds", "waits", "waits", "over"]);

  const answered = withAttempts(LEAST_ATTEMPTS);
  answered.noteEnd();
  assertEquals(stateAt(answered, endsAt), "over");
});
