/** What has started, and so what each guard has room for. Everything is worked out afresh from plain lists. */
export class Ledger {
  now = 0;
  running = [];
  /** Every call that has started, with its time in `at`. */
  starts = [];
  /** The settings of the limiter, if there is one, and of each quota. */
  gates;
  #breaker;
  #ranked;
  #circuits = new Map();

  constructor({ breaker, limit, quotas }) {
    this.gates = [limit ?? [], quotas].flat().map((gate) => ({ ...gate }));
    this.#breaker = breaker;
    this.#ranked = limit?.ranked;
  }

  /** `calls` in order of priority, then arrival. */
  inOrder(calls) {
    return calls.toSorted((a, b) => (this.#ranked ? b.priority - a.priority : 0) || a.id - b.id);
  }

  /** Those of `calls` that have the key of `call` at `guard`. */
  withKeyOf(call, { keyedBy }, calls) {
    return calls.filter((other) => !keyedBy || other[keyedBy] === call[keyedBy]);
  }

  hasRoom(gate, call) {
    if (gate.concurrency) return this.withKeyOf(call, gate, this.running).length < gate.concurrency;
    const recent = this.withKeyOf(call, gate, this.starts).filter(({ at }) => at > this.now - gate.interval);
    return [...recent, call].reduce((sum, { cost }) => sum + (gate.weighted ? cost : 1), 0) <= gate.limit;
  }

  breakerAdmits(call) {
    if (!this.#breaker) return true;
    const { cooldown } = this.#breaker;
    const circuit = this.#circuitOf(call);
    if (circuit.state === "open" && this.now >= circuit.since + cooldown) this.#become(call, "half-open");
    const { state } = this.#circuitOf(call);
    const isProbing = ({ circuit, aborted, at }) =>
      circuit === this.#circuitOf(call) && !aborted && this.now < at + cooldown;
    return state === "closed" || (state === "half-open" && !this.running.some(isProbing));
  }

  start(call) {
    Object.assign(call, { at: this.now, circuit: this.#breaker && this.#circuitOf(call) });
    this.running.push(call);
    this.starts.push(call);
  }

  /** Returns whether that has opened the call's circuit. */
  end(call, failed) {
    this.running = this.running.filter((other) => other !== call);
    if (!this.#breaker || call.aborted || call.circuit !== this.#circuitOf(call)) return false;
    const { state, results } = call.circuit;
    results.push(failed);
    const isOverRate = results.length >= this.#breaker.minCalls && results.filter(Boolean).length >= results.length / 2;
    const opens = state === "closed" ? isOverRate : failed;
    if (opens || state === "half-open") this.#become(call, opens ? "open" : "closed");
    return opens;
  }

  #circuitOf(call) {
    return this.#circuits.get(call[this.#breaker.keyedBy]) ?? this.#become(call, "closed");
  }

  #become(call, state) {
    const circuit = { state, since: this.now, results: [] };
    this.#circuits.set(call[this.#breaker.keyedBy], circuit);
    return circuit;
  }
}
