/** Plays a scenario against a stack, and checks what must hold whatever the stack is. */

import { AsyncLocalStorage } from "node:async_hooks";
import {
  inspect,
  pause,
  resetBreaker,
  resetCacher,
  resetDeduper,
  resetLimiter,
  resetTags,
  resume,
  setConcurrency,
} from "../../../mod.ts";
import { inWorld } from "../support/world.ts";
import { afterTurns, Backend } from "./backend.ts";
import { signalIn } from "./gate.ts";
import { Key, watchedController, watchMaps } from "./leaks.ts";
import { judgeOutcome } from "./outcomes.ts";
import { KEYS, SHARED_SIGNALS } from "./scenarios.ts";

/** Longer than any lifetime in a scenario, and than any guard remembers an idle key. */
const AN_AGE = 86_400_000;

const BROKEN_HOOK = new Error("The hook is broken");

const context = new AsyncLocalStorage();

class Simulation {
  #world;
  #scenario;
  #backend;
  #stack;
  #keys = Array.from({ length: KEYS }, (_, index) => new Key(index));
  /** The shared ones come first. */
  #controllers = Array.from({ length: SHARED_SIGNALS }, watchedController);
  #calls = [];
  #resets = [];
  #reentries;
  #isPaused = false;

  constructor(world, scenario, build) {
    this.#world = world;
    this.#scenario = scenario;
    this.#reentries = [...scenario.reentries];
    Object.assign(world, { onResetLimiter: [], hasResetLimiter: false });
    const hook = (place) => this.#hook(place);
    this.#backend = new Backend(world, scenario.behaviours, hook);
    this.#stack = build(scenario.stack, world, (endpoint) => (...args) => this.#work(endpoint, ...args), hook);
    world.timersRunTogether = scenario.timersRunTogether;
    world.onRest = () => this.#checkAtRest();
  }

  async play() {
    using maps = watchMaps();
    const world = this.#world;
    let atRest = true;
    for (const { action, lapse } of this.#scenario.steps) {
      this.#act(action, atRest);
      atRest = lapse.type === "time";
      if (atRest) await world.advance(lapse.ms);
      else if (lapse.type === "microtasks") await afterTurns(lapse.count);
    }
    await this.#runOut();
    this.#backend.recover();
    do {
      this.#control("resume");
      await this.#runOut();
    } while (this.#isPaused);

    const signals = this.#controllers.map(({ signal }) => signal);
    for (const call of this.#calls) judgeOutcome(world, call, this.#stack, this.#resets, signals);
    this.#checkListeners();
    await this.#checkState(maps);
  }

  async #runOut() {
    await this.#world.rest();
    await this.#world.runWhile(() => true);
  }

  #hook(place) {
    const action = this.#scenario.hooks.includes(place) && this.#reentries.shift();
    if (action) this.#act(action, false);
    if (place !== "onEvent") return;
    if (this.#scenario.onEvent === "throws") throw BROKEN_HOOK;
    if (this.#scenario.onEvent === "rejects") return Promise.reject(BROKEN_HOOK);
  }

  #act(action, atRest) {
    const { has, endpoints: [wrapper] } = this.#stack;
    const key = this.#keys[action.key];
    const ofKey = ({ request }) => !key || request.key === key;
    const noteReset = (covers) => this.#resets.push({ moment: this.#world.moment(), endpoint: 0, covers });

    switch (action.type) {
      case "call":
        return this.#call(action);
      case "abortCall":
        return this.#abort(this.#calls.at(-1 - action.back)?.controller, atRest);
      case "abortShared":
        return this.#abort(this.#controllers[action.signal], atRest);
      case "resetCacher":
        if (has("cache")) noteReset(ofKey);
        return resetCacher(wrapper, key);
      case "resetTags":
        if (has("cache")) noteReset(({ tag }) => tag === action.tag);
        return resetTags(wrapper, action.tag);
      case "resetDeduper":
        if (!has("cache")) noteReset(ofKey);
        return resetDeduper(wrapper, key);
      case "resetBreaker":
        return resetBreaker(wrapper, key);
      case "control":
        return this.#control(action.name);
      case "setClockBack":
        return this.#world.setClockBack(action.ms, action.seen);
    }
  }

  #control(name) {
    const { has, endpoints: [wrapper] } = this.#stack;
    if (!["limit", "rateLimit", "pace"].some(has)) return;
    if (name === "squeeze") return this.#squeeze();
    if (name === "resetLimiter") {
      this.#world.hasResetLimiter = true;
      for (const listener of this.#world.onResetLimiter) listener();
    } else this.#isPaused = name === "pause";
    ({ pause, resume, resetLimiter })[name](wrapper);
  }

  /** Lowers the limit of a stack and restores it, which takes back the calls that are about to start. */
  #squeeze() {
    const { limit } = this.#scenario.stack;
    for (const concurrency of limit ? [1, limit.concurrency] : []) {
      setConcurrency(this.#stack.endpoints[0], concurrency);
    }
  }

  #call({ key, endpoint, priority, cost, signal: kind, bare }) {
    const { endpoints } = this.#stack;
    const id = this.#calls.length;
    const request = { id, key: this.#keys[key], endpoint: endpoint % endpoints.length, priority, cost, fallbacks: 0 };
    if (kind === "own") this.#controllers.push(watchedController());
    const controller = kind === "own" ? this.#controllers.at(-1) : this.#controllers[kind];
    const signal = controller?.signal;
    const call = { request, controller, signal, bornAborted: signal?.aborted, began: this.#world.moment() };
    this.#calls.push(call);

    const rest = signal ? [bare ? signal : Object.freeze({ signal })] : [];
    context.run(request, () => endpoints[request.endpoint](request, ...rest)).then(
      (outcome) => Object.assign(call, { failed: false, outcome }),
      (outcome) => Object.assign(call, { failed: true, outcome }),
    );
  }

  /** Unless everything is at rest, a call's outcome may be on its way already. */
  #abort(controller, atRest) {
    if (!controller || controller.signal.aborted) return;
    const aborted = { moment: this.#world.moment(), atRest };
    for (const call of this.#calls) if (call.controller === controller && !("failed" in call)) call.aborted = aborted;
    controller.abort(new Error("A caller left"));
  }

  #work(endpoint, request, options) {
    const world = this.#world;
    const { has } = this.#stack;
    const call = this.#calls[request.id];
    const isShared = ["cache", "dedupe", "supersede", "batch"].some(has);
    if (call) {
      world.check(endpoint === request.endpoint, "a call reached the wrong function");
      world.check(!signalIn(options)?.aborted, "work began with an aborted signal");
      world.check(!(isShared ? call.bornAborted : call.signal?.aborted), "an aborted call started work");
      world.check(!call.signal || signalIn(options), "work lost its caller's signal");
      world.check(has("batch") || context.getStore() === request, "work ran in another caller's context");
    }
    return this.#backend.start(request, options);
  }

  #checkAtRest() {
    const world = this.#world;
    const { callerGates, isIdle, stopsUnwantedWork } = this.#stack;
    for (const { open } of callerGates) {
      for (const { signal } of open) world.check(!signal?.aborted, "an aborted call is still waiting");
    }
    if (isIdle()) {
      world.check(world.guardTimers.size === 0, "a timer outlived every call");
      if (this.#backend.running.size === 0) this.#checkListeners();
    }
    if (callerGates[0].open.size === 0 && stopsUnwantedWork(this.#calls)) {
      for (const { signal } of this.#backend.running) world.check(signal?.aborted ?? true, "unwanted work goes on");
    }
  }

  #checkListeners() {
    for (const { signal, listeners } of this.#controllers) {
      this.#world.check(signal.aborted || listeners.size === 0, "a listener outlived every call");
    }
  }

  /** History and cached values are freed as later calls come, so each guard gets one on a new key. */
  async #checkState(maps) {
    const world = this.#world;
    const { endpoints, wrappers } = this.#stack;
    for (const { guard, size, running, queued } of endpoints.flatMap((endpoint) => inspect(endpoint))) {
      world.check(guard === "cacher" || !(size || running || queued), `the ${guard} is still busy`);
    }

    this.#reentries = [];
    world.onRest = () => {};
    await world.advance(AN_AGE + world.unseenTime);
    const { stack } = this.#scenario;
    const caches = Array.isArray(stack) ? stack.filter(({ type }) => type === "cache") : [stack.cache];
    if (caches.some((cache) => cache && cache.ttl === undefined)) endpoints.forEach((one) => resetCacher(one));
    for (const [index, wrapper] of wrappers.entries()) {
      wrapper({ key: new Key(KEYS + index), priority: 0, cost: 0, fallbacks: 0 }).catch(() => {});
      await this.#runOut();
    }
    world.check(!this.#keys.some(maps.hold), "the state of an old key was never freed");
  }
}

/** `build(stack, world, backend, hook)` makes the scenario's stack over the functions that `backend(index)` gives. */
export function simulate(scenario, build) {
  return inWorld((world) => new Simulation(world, scenario, build).play());
}
