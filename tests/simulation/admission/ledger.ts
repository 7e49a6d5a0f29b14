/** What has started, and so what each guard has room for. Everything is worked out afresh from plain lists. */
export class Ledger {
  now = 0;
  running = [];
  /** Every call that has started, with its time in `at`. */
  starts = [];
  /** The settings of each guard that has a queue, in the order of `inspect`, with its `kind`. */
  gates;
  isPaused = false;
  #breaker;
  #ranked;
  #circuits = new Map();
  /** The calls that were throttled, each with the end of its pause in `until`. */
  #throttled = [];
  #resets = 0;

  constructor({ breaker, pace, limit, quotas }) {
    const kinds = { breaker: breaker?.whenOpen === "wait" ? breaker : [], pace, limit, quota: quotas };
    const unbounded = { maxQueue: Infinity, queueTimeout: Infinity };
    this.gates = Object.entries(kinds).flatMap(([kind, gates = []]) =>
      [gates].flat().map((gate) => ({
        ...unbounded,
        ...gate,
        takesBounds: !!limit && !("maxQueue" in gate),
        kind,
        forgottenStarts: 0,
      }))
    );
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
    if (this.isPaused) return false;
    if (gate.kind === "breaker") return this.breakerAdmits(call);
    if (gate.kind === "pace") {
      return this.withKeyOf(call, gate, this.#throttled).every(({ until }) => until <= this.now);
    }
    if (gate.kind === "limit") return this.withKeyOf(call, gate, this.running).length < gate.concurrency;
    const recent = this.withKeyOf(call, gate, this.#recentStarts(gate));
    return [...recent, call].reduce((sum, { cost }) => sum + (gate.weighted ? cost : 1), 0) <= gate.limit;
  }

  /** Whether `gate` is a pacer that may be spacing such calls out. The rate that it learns is its own affair. */
  mayPace(gate, call) {
    return gate.kind === "pace" && this.withKeyOf(call, gate, this.#throttled).length > 0;
  }

  setQuota(gate, quota) {
    Object.assign(gate, { forgottenStarts: this.starts.length - this.#recentStarts(gate).length }, quota);
  }

  resetLimiter() {
    for (const gate of this.gates) gate.forgottenStarts = this.starts.length;
    this.#throttled = [];
    this.#resets++;
  }

  /** Isolates the circuit of a call with "isolated", or resets it with "closed". */
  setCircuit(call, state) {
    this.#become(call, state);
  }

  isIsolated(call) {
    return this.#circuitOf(call).state === "isolated";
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
    Object.assign(call, { at: this.now, resets: this.#resets, circuit: this.#breaker && this.#circuitOf(call) });
    this.running.push(call);
    this.starts.push(call);
  }

  /** Returns whether that has opened the call's circuit. `pause` is what a throttled call was told. */
  end(call, failed, pause?) {
    this.running = this.running.filter((other) => other !== call);
    if (pause !== undefined) {
      if (!call.aborted && call.resets === this.#resets) this.#throttled.push({ ...call, until: this.now + pause });
      return false;
    }
    if (!this.#breaker || call.aborted || call.circuit !== this.#circuitOf(call)) return false;
    const { state, results } = call.circuit;
    results.push(failed);
    const isOverRate = results.length >= this.#breaker.minCalls && results.filter(Boolean).length >= results.length / 2;
    const failuresInARow = results.length - 1 - results.lastIndexOf(false);
    const opens = state === "closed" ? isOverRate || failuresInARow >= this.#breaker.consecutive : failed;
    if (opens || state === "half-open") this.#become(call, opens ? "open" : "closed");
    return opens;
  }

  #recentStarts({ forgottenStarts, interval }) {
    return this.starts.slice(forgottenStarts).filter(({ at }) => at > this.now - interval);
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
