import { Ledger } from "./ledger.ts";

/** Follows whatever a stack does, and checks each step against the rules that hold for any keys. */
export class Referee {
  ledger;
  #calls = [];
  #scenario;
  #world;
  #bench;

  constructor(scenario, world, bench) {
    this.ledger = new Ledger(scenario);
    this.#scenario = scenario;
    this.#world = world;
    this.#bench = bench;
  }

  get waiting() {
    return this.#calls.filter((call) =>
      !("at" in call) && !call.aborted && this.#bench.outcomes[call.id] === "pending"
    );
  }

  onCall(request) {
    this.#calls.push({ ...request, id: this.#calls.length });
  }

  onAbort(id) {
    this.#calls[id].aborted = true;
  }

  onStart(id) {
    const { ledger } = this;
    const call = this.#calls[id];
    const check = (holds, fault) => this.#world.check(holds, `call ${id} ${fault}`);
    ledger.now = this.#world.now;
    check(ledger.breakerAdmits(call), "started through an open breaker");
    check(!call.wasQueuedAtOpening, "started although its breaker had opened while it waited");
    check(ledger.gates.every((gate) => ledger.hasRoom(gate, call)), "started without room");
    const peers = ledger.gates.reduce((calls, gate) => ledger.withKeyOf(call, gate, calls), this.waiting);
    const ahead = ledger.inOrder(peers);
    for (const other of ahead.slice(0, ahead.indexOf(call))) other.wasOvertaken = true;
    check(!call.wasOvertaken, "was overtaken by a later call with the same keys");
    ledger.start(call);
  }

  onEnd(call, failed, pause?) {
    this.ledger.now = this.#world.now;
    if (this.ledger.end(call, failed, pause)) this.onOpened(call);
  }

  onOpened(call) {
    if (this.#scenario.breaker.whenOpen === "wait") return;
    for (const other of this.ledger.withKeyOf(call, this.#scenario.breaker, this.waiting)) {
      other.wasQueuedAtOpening = true;
    }
  }

  /** A call may wait only if a gate lacks room for it, or for a call that is before it under that gate's key. */
  checkAtRest(queued) {
    const { ledger, waiting } = this;
    const inOrder = ledger.inOrder(waiting);
    // Where keys cross, resources are kept for a call that later ones have overtaken eight times.
    const keysCross = new Set(ledger.gates.map(({ keyedBy }) => keyedBy).filter(Boolean)).size > 1;
    const isStarving = (call) => ledger.starts.filter((other) => ledger.inOrder([call, other])[0] === call).length >= 8;
    for (const [place, call] of inOrder.entries()) {
      const isStoppedBy = (gate) =>
        ledger.mayPace(gate, call) ||
        ledger.withKeyOf(call, gate, inOrder.slice(0, place + 1)).some((one) => !ledger.hasRoom(gate, one));
      const mayBeKept = keysCross && inOrder.slice(0, place).some(isStarving);
      this.#world.check(ledger.gates.some(isStoppedBy) || mayBeKept, `call ${call.id} waits though all would admit it`);
      this.#world.check(!call.wasQueuedAtOpening, `call ${call.id} still waits behind an open breaker`);
    }
    const total = queued.reduce((sum, length) => sum + length, 0);
    this.#world.check(total === waiting.length, `inspect shows ${total} of ${waiting.length} waiting calls`);
    for (const [index, { maxQueue, keyedBy }] of ledger.gates.entries()) {
      const keys = new Set(waiting.map((call) => call[keyedBy])).size;
      this.#world.check(queued[index] === 0 || queued[index] <= keys * maxQueue, "a queue is longer than its maxQueue");
    }
  }
}
