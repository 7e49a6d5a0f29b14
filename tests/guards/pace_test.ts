import { assert, assertEquals, assertGreater, assertLess } from "@std/assert";
import {
  APPROACH,
  BOLD,
  CAREFUL,
  Climb,
  FAIRNESS,
  FASTEST_GROWTH,
  LONGEST_ROUND,
  SHORTEST_ROUND,
} from "../../src/guards/pacer/climb.ts";
import { Cycle, LONG_SPAN, SHORT_SPAN } from "../../src/guards/pacer/cycle.ts";
import {
  CATCH_UP,
  CROWDED_OUT,
  ENOUGH_CALLS,
  Pace,
  RAMP,
  SLOWEST_GUESS,
  SLOWEST_REFUSAL,
} from "../../src/guards/pacer/pace.ts";
import { DISTRUST, pauseAfter } from "../../src/guards/pacer/pause.ts";
import { AFTERMATH, EARNED_PER_START, LOST_PER_MS, MOST_SAVED, Strays } from "../../src/guards/pacer/strays.ts";

const MINUTE = 60_000;

const throttled = (wait?) => ({ type: "throttled", wait });
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

function assertNear(actual, expected, tolerance = 0.001) {
  assert(Math.abs(actual / expected - 1) <= tolerance, `${actual} is not within ${tolerance} of ${expected}`);
}

/** Drives a pace as a pacer would, on a clock of whole ms. */
class Driver {
  pace;
  time = 0;

  constructor(maxPause = MINUTE) {
    this.pace = new Pace(maxPause);
  }

  /** Starts an attempt as soon as it may. If it has to wait, its timer is `lateness` ms late. */
  start(lateness = 0) {
    const readyAt = this.pace.readyAt(this.time, 1);
    if (readyAt > this.time) this.pace.noteTimer(this.time = Math.ceil(readyAt) + lateness);
    return this.pace.start(this.time);
  }

  /** Starts attempts for `ms` from the first, and returns how many. None of them ends. */
  run(ms, lateness = 0) {
    const until = this.start().startedAt + ms;
    let count = 1;
    for (; this.pace.readyAt(this.time, 1) < until; count++) this.start(lateness);
    return count;
  }

  /** Has the next attempt refused at once, and returns the pause. */
  refuse(wait?) {
    this.pace.end(this.start(), this.time, throttled(wait));
    return Math.max(0, this.pace.pausedUntil - this.time);
  }
}

/** A driver whose first burst had `accepted` calls accepted and one refused. */
function afterBurst(accepted, wait = 1000, maxPause?) {
  const driver = new Driver(maxPause);
  times(accepted, () => driver.start());
  driver.refuse(wait);
  return driver;
}

/** A driver that has since been refused again at about `rate`, and so knows the limit. */
function settled(rate) {
  const driver = afterBurst(rate);
  driver.run(1000);
  driver.refuse(1);
  return driver;
}

Deno.test("a pace holds nothing back until a refusal, however attempts end", () => {
  const pace = new Pace(MINUTE);
  for (const type of ["accepted", "unknown"]) pace.end(pace.start(5), 9, { type });
  assertEquals({ rate: pace.rate, readyAt: pace.readyAt(9, 1000) }, { rate: Infinity, readyAt: 9 });
  assertEquals(pace.expiresAt, 5 + LONG_SPAN);
});

Deno.test("a pace pauses for the time told, or a second if told none, and at most for maxPause", () => {
  const pauses = [250, 30_000, undefined, 0, Infinity].map((wait) => new Driver().refuse(wait));
  assertEquals(pauses, [250, 30_000, 1000, 1000, MINUTE]);
  assertEquals(new Driver(300).refuse(), 300);
  assert(Number.isFinite(new Driver(Infinity).refuse(Infinity)));
});

Deno.test("a pace starts at the calls accepted, over the time to the end of the pause", () => {
  assertEquals([afterBurst(20).pace.rate, afterBurst(600, MINUTE).pace.rate], [20, 10]);
});

Deno.test("the refusals of one burst are one signal, and its late answers change nothing", () => {
  const pace = new Pace(MINUTE);
  const attempts = times(300, () => pace.start(0));
  for (const attempt of attempts.slice(20)) pace.end(attempt, 250, throttled());
  for (const attempt of attempts.slice(0, 20)) pace.end(attempt, 900, { type: "accepted" });
  assertEquals({ rate: pace.rate, pausedUntil: pace.pausedUntil }, { rate: 20, pausedUntil: 1250 });
});

Deno.test("a burst whose refusals outlast their own wait has met several windows, and is counted to the pause's end", () => {
  const pace = new Pace(MINUTE);
  const attempts = times(300, () => pace.start(0));
  for (const attempt of attempts.slice(60)) pace.end(attempt, 2000, throttled(1000));
  assertEquals(pace.rate, 20);
});

/** The rate after a burst of `accepted`, which was told `wait`, and a paced run of `ms` that is told a second. */
function rateAfterOvershoot(accepted, wait, ms) {
  const driver = afterBurst(accepted, wait);
  driver.run(ms);
  driver.refuse(1000);
  return driver.pace.rate;
}

Deno.test("a rate that has just overshot the quota that the burst suggested resumes right below that", () => {
  assertNear(rateAfterOvershoot(20, 1000, 4000), 0.93 * 20);
});

Deno.test("the burst suggests nothing if its wait was not whole seconds, or the rate has got far past it", () => {
  assertLess(rateAfterOvershoot(20, 999, 4000), 18);
  assertGreater(rateAfterOvershoot(20, 1000, 10_000), 25);
});

Deno.test("a shorter wait does not shorten a pause", () => {
  const pace = new Pace(MINUTE);
  const [first, second] = [pace.start(0), pace.start(0)];
  pace.end(first, 10, throttled(5000));
  pace.end(second, 20, throttled(100));
  assertEquals(pace.pausedUntil, 5010);
});

Deno.test("a refusal from before the last pause is obeyed, and leaves the rate alone", () => {
  const driver = new Driver();
  const slow = times(20, () => driver.start());
  driver.refuse(1000);
  driver.start();
  driver.pace.end(slow[0], 1000, throttled());
  assertEquals(driver.pace.pausedUntil, 1000);
  driver.pace.end(slow[1], 1000, throttled(7000));
  assertEquals(driver.pace.pausedUntil, 8000);
  assertNear(driver.pace.rate, 20);
});

Deno.test("pauses grow while nothing is accepted, so that four outlast a minute, and then start over", () => {
  const driver = afterBurst(605, 0);
  assertEquals(times(3, () => driver.refuse()), [3500, 20_000, 36_000]);
  assertNear(driver.pace.rate, 10);
  assertEquals(times(2, () => driver.refuse()), [MINUTE, MINUTE]);
  driver.start();
  assertEquals(times(2, () => driver.refuse()), [1000, 3500]);
});

Deno.test("a wait that has proved too short is lengthened, to a share of the pause for no wait", () => {
  assertEquals(pauseAfter(5, 0, false), 5);
  for (const [failedPauses, pauseForNoWait] of [[2, 20_000], [3, 36_000], [4, MINUTE]]) {
    const pause = pauseAfter(5, failedPauses, false);
    assertEquals(pause, DISTRUST * pauseForNoWait);
    assertLess(pause, pauseForNoWait);
  }
  const longEnough = DISTRUST * 20_000 + 1;
  assertEquals(pauseAfter(longEnough, 2, false), longEnough);
});

Deno.test("a pace keeps to its slowest guess until enough calls were accepted, in one cycle or in several", () => {
  for (const accepted of [0, ENOUGH_CALLS - 1]) assertEquals(afterBurst(accepted, MINUTE).pace.rate, SLOWEST_GUESS);
  assertNear(afterBurst(ENOUGH_CALLS, MINUTE).pace.rate, ENOUGH_CALLS / 60);

  const rateAfterTwoCycles = (accepted) => {
    const inSecond = CROWDED_OUT.accepted + 1;
    const driver = afterBurst(accepted - inSecond, MINUTE);
    times(inSecond, () => driver.start());
    driver.refuse(MINUTE);
    return driver.pace.rate;
  };
  assertEquals(rateAfterTwoCycles(ENOUGH_CALLS - 1), SLOWEST_GUESS);
  assertLess(rateAfterTwoCycles(ENOUGH_CALLS), (CROWDED_OUT.accepted + 1) / 60);
});

Deno.test("the first start after a pause does not wait for a gap as well", () => {
  const driver = afterBurst(10, MINUTE);
  driver.start();
  driver.refuse(100);
  assertEquals(driver.pace.readyAt(driver.time, 1), driver.time + 100);
});

Deno.test("a pace guesses again if very few calls were accepted before a long pause", () => {
  const rateAfter = (accepted, wait) => {
    const driver = afterBurst(600, MINUTE);
    times(accepted, () => driver.start());
    driver.refuse(wait);
    return driver.pace.rate;
  };
  const { accepted, closedFor } = CROWDED_OUT;
  assertEquals(rateAfter(accepted, MINUTE), SLOWEST_GUESS);
  assertEquals(rateAfter(1, closedFor + 1), SLOWEST_GUESS);
  // Just past either threshold, the rate is the measured one: below the calls accepted over the pause alone.
  assertLess(rateAfter(accepted + 1, MINUTE), (accepted + 1) / 60);
  assertLess(rateAfter(1, closedFor), 1000 / closedFor);
});

Deno.test("no gap is longer than maxPause", () => {
  const driver = afterBurst(0, 1000, 50);
  driver.pace.end(driver.start(), driver.time += 100, throttled());
  assertEquals(driver.pace.rate, 20);
  const { startedAt } = driver.start();
  assertEquals(driver.start().startedAt - startedAt, 50);
});

Deno.test("readyAt spaces several starts, and changes nothing", () => {
  const { pace } = afterBurst(20);
  const readyAt = (time) => [1, 2, 3].map((count) => Math.round(pace.readyAt(time, count)));
  assertEquals(readyAt(0), [1000, 1050, 1100]);
  assertEquals(readyAt(1010), [1010, 1060, 1110]);
  pace.start(1000);
  assertEquals(readyAt(1000), [1050, 1100, 1150]);
  const lastOnSchedule = 1050 + CATCH_UP;
  assertEquals(readyAt(lastOnSchedule), [1050, 1100, 1150].map((dueAt) => Math.max(dueAt, lastOnSchedule)));
  const tooLate = lastOnSchedule + 1;
  assertEquals(readyAt(tooLate), [tooLate, tooLate + 50, tooLate + 100]);
});

Deno.test("a pace makes up for late timers, but an idle spell earns no burst", () => {
  const driver = afterBurst(2000);
  assertNear(driver.run(500, 15), 1000, 0.04);
  driver.time += 100;
  driver.start();
  assertGreater(driver.pace.readyAt(driver.time, 1), driver.time);
});

Deno.test("a pace makes up for 200 ms of a timer's lateness, and no more", () => {
  for (const [lateness, madeUp] of [[100, 100], [200, 200], [5000, 200]]) {
    const driver = afterBurst(1000);
    driver.run(100);
    const { startedAt } = driver.start(lateness);
    let starts = 0;
    for (; driver.pace.readyAt(startedAt, 1) <= startedAt; starts++) driver.start();
    assertNear(starts, madeUp, 0.03);
  }
});

Deno.test("a pause is not made up for, even one that a late refusal asked for", () => {
  const driver = new Driver();
  const attempts = times(1000, () => driver.start());
  driver.pace.end(attempts[999], driver.time, throttled(1000));
  driver.run(100);
  driver.pace.end(attempts[998], driver.time, throttled(1000));
  const { startedAt } = driver.start();
  assertGreater(driver.pace.readyAt(startedAt, 1), startedAt);
});

Deno.test("after a pause the gaps shrink from a multiple of the time that a refusal took, which is capped", () => {
  for (const [refusalTime, counted] of [[30, 30], [50 * SLOWEST_REFUSAL, SLOWEST_REFUSAL]]) {
    const gaps = [1, 2, 3].map((nth) => RAMP * counted / nth);
    const driver = new Driver();
    driver.time = 7;
    const attempts = times(10_000, () => driver.start());
    driver.pace.end(attempts[9999], driver.time += refusalTime, throttled(1000));
    const starts = times(4, (index) => {
      const both = driver.pace.readyAt(driver.time, 2) - driver.pace.readyAt(driver.time, 1);
      if (index < 3) assertNear(both, gaps[index]);
      return driver.start().startedAt;
    });
    const dueAfter = [gaps[0], gaps[0] + gaps[1], gaps[0] + gaps[1] + gaps[2]];
    assertEquals(starts.slice(1), dueAfter.map((ms) => Math.ceil(starts[0] + ms)));
  }
});

Deno.test("a first guess is held for a second, and then left ever faster", () => {
  const driver = afterBurst(20);
  driver.run(1000);
  assertNear(driver.pace.rate, 20, 0.01);
  driver.run(9000);
  assertGreater(driver.pace.rate, 200);
});

Deno.test("after a second refusal the rate levels out just below the one refused, and later passes it", () => {
  const driver = afterBurst(50, 500);
  driver.run(1000);
  driver.refuse(1000);
  assertLess(driver.pace.rate, 55);
  driver.run(6000);
  assertNear(driver.pace.rate, 93, 0.01);
  driver.run(22_000);
  assertGreater(driver.pace.rate, 100);
  assertLess(driver.pace.rate, 115);
});

Deno.test("a pace that is refused below its own rate slows to what was sent", () => {
  const { pace } = afterBurst(1000);
  const attempts = times(50, (index) => pace.start(1000 + 100 * index));
  pace.end(attempts[49], 5900, throttled(1));
  assertNear(pace.rate, 0.93 * 10);
});

Deno.test("the rate does not grow while the callers are slower than it", () => {
  for (const [rate, interval] of [[10, 200], [1000, 3]]) {
    const { pace } = afterBurst(rate);
    for (let time = 1000; time < MINUTE; time += interval) pace.start(time);
    assertNear(pace.rate, rate);
  }
});

Deno.test("five minutes after a pause it is as if no call had been refused", () => {
  const driver = afterBurst(20);
  const { pace } = driver;
  assertEquals(pace.expiresAt, 301_000);
  pace.start(300_999);
  assertLess(pace.rate, Infinity);
  driver.time = 301_000;
  pace.start(301_000);
  assertEquals({ rate: pace.rate, readyAt: pace.readyAt(302_000, 99) }, { rate: Infinity, readyAt: 302_000 });
  pace.end(pace.start(301_000), 301_000, throttled(MINUTE));
  assertEquals(pace.rate, SLOWEST_GUESS);
});

Deno.test("a pace that is holding calls back does not forget, which would release them all at once", () => {
  const driver = afterBurst(20);
  driver.run(2000);
  assertEquals(driver.pace.expiresAt, driver.time + 5 * MINUTE);
  driver.pace.start(301_000);
  assertLess(driver.pace.rate, Infinity);
});

Deno.test("a lone refusal with no wait is let pass by a pace that knows a quick backend", () => {
  const driver = settled(100);
  driver.run(2000);
  const { rate } = driver.pace;
  assertEquals(driver.refuse(), 0);
  assertNear(driver.pace.rate, rate);
  // The call has used a retry, so its three others must outlast a minute.
  assertEquals(times(3, () => driver.refuse()), [1000, 3500, MINUTE]);
});

Deno.test("no refusal is let pass that names a wait, is the first, follows a pause or is a slow backend's", () => {
  const [named, first, slow] = [settled(100), new Driver(), afterBurst(6000, MINUTE)];
  named.run(2000);
  times(200, () => first.start());
  slow.run(2000);
  assertEquals([named.refuse(500), first.refuse(), slow.refuse()], [500, 1000, 1000]);

  const pace = afterBurst(200).pace;
  const probe = pace.start(1000);
  pace.end(probe, 1000, throttled());
  assertEquals(pace.pausedUntil, 4500);
});

/** How many refusals, well apart, pass as strays after `count` starts that are `interval` ms apart. */
function straysAfter(count, interval) {
  const strays = new Strays();
  times(count, (index) => strays.addStart(index * interval));
  return times(2 * MOST_SAVED, (index) => strays.addRefusal((AFTERMATH + 1) * index + 1, true)).filter(Boolean).length;
}

/** How many starts earn `count` strays. The first start earns nothing, since it follows an endless idle time. */
function startsToEarn(count, earnedPerStart = EARNED_PER_START) {
  return 1 + Math.ceil(count / earnedPerStart);
}

Deno.test("strays are earned by starts, and only a few are saved", () => {
  for (const count of [1, 3]) {
    assertEquals(straysAfter(startsToEarn(count) - 1, 0), count - 1);
    assertEquals(straysAfter(startsToEarn(count), 0), count);
  }
  assertEquals(straysAfter(startsToEarn(10 * MOST_SAVED), 0), MOST_SAVED);
});

Deno.test("starts earn fewer strays at a low rate, and none at a very low one", () => {
  const breakEvenInterval = EARNED_PER_START / LOST_PER_MS;
  const starts = startsToEarn(2, EARNED_PER_START / 2);
  assertEquals(straysAfter(starts - 1, breakEvenInterval / 2), 1);
  assertEquals(straysAfter(starts, breakEvenInterval / 2), 2);
  assertEquals(straysAfter(1000, breakEvenInterval + 1), 0);
});

Deno.test("a refusal near another is no stray, and the first few starts after a stray are its aftermath", () => {
  const strays = new Strays();
  const started = startsToEarn(MOST_SAVED);
  times(started, () => strays.addStart(0));
  const stray = started - AFTERMATH - 1;
  const refused = [stray, stray + AFTERMATH, stray];
  assertEquals(refused.map((attempt) => strays.addRefusal(attempt, true)), [true, false, false]);
  assertEquals(strays.followsStray(started + AFTERMATH), true);
  assertEquals(strays.followsStray(started + AFTERMATH + 1), false);
});

function cycleOf(starts) {
  const cycle = new Cycle();
  for (const time of starts) cycle.addStart(time);
  return cycle;
}

Deno.test("a cycle measures a burst after light traffic, and a quota that took long to fill", () => {
  const burstAt = 10_000 + 2 * SHORT_SPAN;
  const afterLightTraffic = cycleOf([0, 10_000, ...Array(50).fill(burstAt)]);
  assertEquals(afterLightTraffic.acceptedRate(burstAt + 1000), 50);
  assertEquals(cycleOf(times(600, (index) => index * 50)).acceptedRate(MINUTE), 10);
  // The short span has dropped the first start, and counts the other three from the earliest of them.
  const cycle = cycleOf([0, SHORT_SPAN, SHORT_SPAN, 2 * SHORT_SPAN]);
  assertNear(cycle.acceptedRate(3 * SHORT_SPAN), 1000 * 3 / (2 * SHORT_SPAN));
});

Deno.test("a cycle measures no further back than two long spans", () => {
  const recent = times(120, (index) => LONG_SPAN + index * LONG_SPAN / 60);
  const cycle = cycleOf([...Array(1000).fill(0), ...recent]);
  assertNear(cycle.acceptedRate(5 * LONG_SPAN), 1000 * recent.length / (4 * LONG_SPAN));
});

Deno.test("a cycle closes with its earliest refused start, and its rate is above 0 and finite", () => {
  const cycle = cycleOf([10, 10, 10]);
  for (const startedAt of [12, 10, 11]) cycle.addRefusal(startedAt);
  assertEquals({ closedAt: cycle.closedAt, accepted: cycle.accepted }, { closedAt: 10, accepted: 0 });
  assertEquals([cycle.acceptedRate(10), cycle.acceptedRate(510)], [1000, 2]);
});

Deno.test("a climb closes a fixed share of the way to its plateau, on a log scale, in a round", () => {
  const between = (SHORTEST_ROUND + LONGEST_ROUND) / 2;
  const plans = [
    { from: 100, closedFor: 0, round: SHORTEST_ROUND },
    { from: 100, closedFor: between, round: between },
    { from: 100, closedFor: 10 * LONGEST_ROUND, round: LONGEST_ROUND },
    // At a low rate, a round lasts as long as its starts take.
    { from: 1000 * CAREFUL.startsPerRound / between, closedFor: 0, round: between },
  ];
  const riseAfter = (starts, from, closedFor) => {
    const climb = new Climb({ from, plateau: 1024 * from, closedFor, isGuess: false });
    climb.advance(starts);
    return climb.rate / from;
  };
  // The plateau itself grows a little meanwhile.
  const riseInRound = (from) => 1024 ** (1 - APPROACH) * Math.exp(CAREFUL.growth / from ** FAIRNESS);
  for (const { from, closedFor, round } of plans) {
    assertNear(riseAfter(from * round / 1000, from, closedFor), riseInRound(from));
  }
  const oneStartInTwentyRounds = 1000 / (20 * LONGEST_ROUND);
  assertNear(riseAfter(1, oneStartInTwentyRounds, 0), riseInRound(oneStartInTwentyRounds));
});

Deno.test("a climb grows with the cube of its rounds, and faster from a guess or a low rate", () => {
  const logGrowth = (from, isGuess, rounds) => {
    const climb = new Climb({ from, plateau: from, closedFor: 0, isGuess });
    times(rounds, () => climb.advance(Infinity));
    return Math.log(climb.rate / from);
  };
  assertNear(logGrowth(1, false, 10), CAREFUL.growth * 10 ** 3);
  assertNear(logGrowth(32, false, 10), CAREFUL.growth * 10 ** 3 / 32 ** FAIRNESS);
  assertNear(logGrowth(1, true, 2), BOLD.growth * 2 ** 3);
  assertGreater(logGrowth(1, true, 2), logGrowth(1, false, 2));
  assertNear(logGrowth(1, true, 9) - logGrowth(1, true, 8), Math.log(FASTEST_GROWTH));
});

Deno.test("a backend is quick if it was closed for less than two of the shortest rounds", () => {
  const isQuick = (closedFor) => new Climb({ from: 1, plateau: 1, closedFor, isGuess: false }).isQuick;
  assertEquals([2 * SHORTEST_ROUND - 1, 2 * SHORTEST_ROUND].map(isQuick), [true, false]);
});
