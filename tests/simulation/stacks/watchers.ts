/** What each guard promises, checked at the gates above and below it. */

function sameKey({ keyed }, a, b) {
  return !keyed || a.request.key === b.request.key;
}

/** `holdsSlot` says whether work that is still running counts. */
export function watchConcurrency(world, settings, below, holdsSlot = (_passage) => true) {
  below.onEnter.push((passage) => {
    const running = [...below.open].filter((other) => sameKey(settings, other, passage) && holdsSlot(other));
    world.check(running.length <= settings.concurrency, `${running.length} calls run at once`);
  });
}

/** The fullest span ends at a start, so looking back from each start covers every span. */
export function watchRate(world, settings, below) {
  let forgotten = 0;
  world.onResetLimiter.push(() => forgotten = below.passages.length);
  below.onEnter.push((passage) => {
    const cost = below.passages.slice(forgotten)
      .filter((other) => sameKey(settings, other, passage) && other.start > world.now - settings.interval)
      .reduce((sum, { request }) => sum + (settings.weighted ? request.cost : 1), 0);
    world.check(cost <= settings.limit, `the starts of one interval cost ${cost}`);
  });
}

/** Returns the listener for the pacer's events. */
export function watchPace(world, { keyed, wait = 0, maxPause }, below) {
  const pausedUntil = new Map();
  world.onResetLimiter.push(() => pausedUntil.clear());
  below.onEnter.push(({ request }) => {
    world.check(!(world.now < pausedUntil.get(keyed ? request.key.index : undefined)), "a call started in a pause");
  });
  return ({ type, key, pause }) => {
    if (type !== "throttled") return;
    world.check(pause <= maxPause, `a pause of ${pause} ms is longer than maxPause`);
    // An attempt from before a reset starts no pause.
    const isAsTold = pause >= Math.min(wait, maxPause) || world.hasResetLimiter;
    world.check(isAsTold, `a pause of ${pause} ms is shorter than was asked`);
    pausedUntil.set(key?.index, world.now + Math.min(pause, wait));
  };
}

/** Returns the listener for the breaker's events. `isLive` says whether a probe is surely still wanted. */
export function watchBreaker(world, settings, below, isLive = (_passage) => true) {
  const { keyed, window, cooldown, probes } = settings;
  const phases = [];
  below.onEnter.push((passage) => {
    const index = keyed ? passage.request.key.index : 0;
    // The history of an idle key expires, with no event.
    if (keyed && world.now >= phases[index]?.used + window + cooldown) phases[index] = undefined;
    const phase = phases[index];
    if (phase?.state === "open") world.check(false, "an open breaker admitted a call");
    if (phase?.state !== "half-open") return;
    phase.used = world.now;
    phase.admitted.push(passage);
    const live = phase.admitted
      .filter((probe) => below.open.has(probe) && !probe.signal?.aborted && world.now < probe.start + cooldown)
      .filter(isLive);
    world.check(live.length <= probes, `${live.length} probes run at once`);
  });
  return ({ type, key, state }) => {
    if (type !== "breaker") return;
    const index = key?.index ?? 0;
    if (state === "half-open") world.check(world.now >= phases[index]?.since + cooldown, "a cooldown was cut short");
    phases[index] = { state, since: world.now, used: world.now, admitted: [] };
  };
}

export function watchExpiry(world, { ttl = Infinity, staleWhileRevalidate, staleIfError }, above, below) {
  const life = ttl + Math.max(staleWhileRevalidate, staleIfError);
  above.onExit.push(({ failed, outcome, start }) => {
    const load = !failed && below.passages.filter((one) => one.outcome === outcome).sort((a, b) => b.end - a.end)[0];
    if (!load || load.end >= start) return;
    world.check(start - load.end < life + world.unseenTime, `a value ${start - load.end} ms old was served`);
  });
}

export function watchTimeLimit(world, limit, above) {
  above.onExit.push(({ start, end }) => world.check(end - start <= limit, `a call outlived its limit of ${limit} ms`));
}

/** Holds above every guard. */
export function watchAborts(world, above) {
  above.onExit.push(({ signal, bornAborted, failed, outcome }) => {
    if (bornAborted) world.check(failed && outcome === signal.reason, "a call on an aborted signal missed its reason");
  });
}
