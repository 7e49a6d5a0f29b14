import { Ledger } from "./ledger.ts";

/** Admission as the manual describes it, for keys that do not cross. It looks at every waiting call at every step. */
export class AdmissionModel {
  started = [];
  outcomes = [];
  /** Set once things have fallen together whose order is left open, after which the model cannot say what follows. */
  isAmbiguous = false;
  ledger;
  #breaker;
  #limit;
  #calls = [];
  /** Each has its `cause`, the gate in whose queue it is, and `waited`, its time in each gate's queue. */
  #waiting = [];

  constructor(scenario) {
    this.ledger = new Ledger(scenario);
    this.#breaker = scenario.breaker;
    this.#limit = scenario.limit;
  }

  /** The length of each gate's queue. */
  get queued() {
    return this.ledger.gates.map((gate) => this.#waiting.filter(({ cause }) => cause === gate).length);
  }

  call(request) {
    const call = { ...request, waited: new Map() };
    this.#calls.push(call);
    this.outcomes[call.id] = "pending";
    if (!this.ledger.breakerAdmits(call)) return this.#leave(call, { error: "BREAKER_OPEN" });
    this.#waiting.push(call);
    this.#settle();
    if (!this.#waiting.includes(call) || !this.#exceedsTakenMaxQueue(call)) return;
    this.#leave(call, { error: "QUEUE_FULL" });
    this.#settle();
  }

  abort(id, outcome) {
    this.#calls[id].aborted = true;
    this.#leave(this.#calls[id], outcome);
    this.#settle();
  }

  end(call, outcome) {
    if (!call.aborted) this.outcomes[call.id] = outcome;
    if (this.ledger.end(call, "error" in outcome)) {
      for (const other of this.ledger.withKeyOf(call, this.#breaker, this.#waiting)) {
        this.#leave(other, { error: "BREAKER_OPEN" });
      }
    }
    this.#settle();
  }

  /** Lets one millisecond pass. */
  tick() {
    const { ledger } = this;
    ledger.now++;
    for (const { cause, waited } of this.#waiting) waited.set(cause, (waited.get(cause) ?? 0) + 1);
    const late = this.#waiting.filter((call) => this.#isLate(call));
    const regainsRoom = (call) =>
      ledger.withKeyOf(call, call.cause, ledger.starts).some(({ at }) => at + call.cause.interval === ledger.now);
    const timers = new Set(
      this.#waiting.filter(regainsRoom).map((call) =>
        `${ledger.gates.indexOf(call.cause)} ${call[call.cause.keyedBy]}`
      ),
    );
    if (timers.size + late.length > 1) this.isAmbiguous = true;
    for (const call of late) this.#leave(call, { error: "TIMED_OUT" });
    if (timers.size + late.length > 0) this.#settle();
  }

  #exceedsTakenMaxQueue(call) {
    const { ledger } = this;
    const { cause } = call;
    const limit = this.#limit;
    if (!cause.takesBounds) return false;
    const running = ledger.withKeyOf(call, limit, ledger.running).length;
    const forQuota = ledger.withKeyOf(call, cause, this.#waiting).filter((other) => other.cause === cause);
    const waiting = Math.min(forQuota.length, ledger.withKeyOf(call, limit, this.#waiting).length);
    return running + waiting > limit.concurrency + limit.maxQueue;
  }

  #isLate(call) {
    const { ledger } = this;
    const { cause, waited } = call;
    const limit = this.#limit;
    if (!cause.takesBounds) return waited.get(cause) >= cause.queueTimeout;
    const older = ledger.withKeyOf(call, limit, ledger.withKeyOf(call, cause, this.#waiting)).indexOf(call);
    return waited.get(cause) >= limit.queueTimeout && older >= limit.concurrency;
  }

  #leave(call, outcome) {
    this.#waiting = this.#waiting.filter((other) => other !== call);
    this.outcomes[call.id] = outcome;
  }

  /** Starts every call that may, and refuses those that have moved into a full queue. */
  #settle() {
    const { ledger } = this;
    const causeBefore = new Map(this.#waiting.map((call) => [call, call.cause]));
    const isOverflow = (call) => {
      const queue = ledger.withKeyOf(call, call.cause, this.#waiting).filter(({ cause }) => cause === call.cause);
      return call.cause !== causeBefore.get(call) && queue.length > call.cause.maxQueue;
    };
    while (true) {
      const [ready] = this.#assignCauses();
      const overflow = !ready && this.#waiting.findLast(isOverflow);
      if (!ready && !overflow) return;
      if (overflow) {
        this.#leave(overflow, { error: "QUEUE_FULL" });
      } else if (ledger.breakerAdmits(ready)) {
        this.#leave(ready, "pending");
        this.started.push(ready.id);
        ledger.start(ready);
      } else {
        // It is granted its resources a microtask before the breaker refuses it, and the others move meanwhile.
        if (this.#waiting.length > 1) this.isAmbiguous = true;
        this.#leave(ready, { error: "BREAKER_OPEN" });
      }
    }
  }

  /** Puts each call in the queue of the first gate that stops it or a call before it, and returns the rest. */
  #assignCauses() {
    const { ledger } = this;
    const isAsWide = (gate, other) => gate.maxQueue >= other.maxQueue && gate.queueTimeout >= other.queueTimeout;
    const width = (gate) => ledger.gates.filter((other) => isAsWide(gate, other)).length;
    const inOrderOfBlame = ledger.gates.toSorted((a, b) =>
      Number(!a.keyedBy) - Number(!b.keyedBy) || width(b) - width(a)
    );
    let passing = ledger.inOrder(this.#waiting);
    for (const gate of inOrderOfBlame) {
      const stopped = passing.filter((call) => !ledger.hasRoom(gate, ledger.withKeyOf(call, gate, passing)[0]));
      for (const call of stopped) call.cause = gate;
      passing = passing.filter((call) => !stopped.includes(call));
    }
    return passing;
  }
}
