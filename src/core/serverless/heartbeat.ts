import { type Cancel, startTimer } from "../../internal/timers.ts";

/** How many ms pass between the beats of a request. */
export const BEAT = 500;

/** A request is lost once this many rounds have passed without a beat of its own. */
export const ROUNDS_UNTIL_LOST = 6;

/** The sign of life of one request, for the calls that it made in one go. It beats while any of them is pending. */
interface Heartbeat {
  /** For each of those calls, what to do if the request is lost. */
  readonly calls: Set<() => void>;
  /** The round and the time of its last beat. */
  round: number;
  beatAt: number;
  cancelTimer: Cancel | undefined;
}

/**
 * Finds the requests that the host has cut off, of which it gives no notice. Each request that has a call pending runs
 * a timer, which also keeps a Worker from ending it as hung. A request whose timer stays silent while others go on
 * firing is lost.
 *
 * Silence is counted in rounds, which only timers advance. So a blocked or frozen process loses nobody.
 */
export class Heartbeats {
  /** In order of their last beats. */
  readonly #all = new Set<Heartbeat>();
  readonly #onRound: () => void;
  /** A Worker allows a request 10,000 timers, so the calls of one turn share a heartbeat. */
  #ofThisTurn: Heartbeat | undefined;
  #round = 0;
  #roundBeganAt = 0;

  /** `onRound` runs about once a beat, in any one of the live requests. */
  constructor(onRound: () => void) {
    this.#onRound = onRound;
  }

  /** Whether some request has missed a beat, and so may be lost. */
  get hasOverdue(): boolean {
    const [oldest] = this.#all;
    return oldest !== undefined && Math.abs(Date.now() - oldest.beatAt) > 2 * BEAT;
  }

  /** Calls `onLost`, in another request, if the present one is lost. It throws where no timer can be started. */
  watch(onLost: () => void): Cancel {
    const heartbeat = this.#ofThisTurn ?? this.#start();
    heartbeat.calls.add(onLost);
    return () => {
      heartbeat.calls.delete(onLost);
      if (heartbeat.calls.size === 0) this.#stop(heartbeat);
    };
  }

  #start(): Heartbeat {
    const heartbeat: Heartbeat = { calls: new Set(), round: 0, beatAt: 0, cancelTimer: undefined };
    this.#renew(heartbeat);
    this.#ofThisTurn = heartbeat;
    Promise.resolve().then(() => this.#ofThisTurn = undefined);
    return heartbeat;
  }

  #stop(heartbeat: Heartbeat): void {
    heartbeat.cancelTimer?.();
    this.#all.delete(heartbeat);
    if (this.#ofThisTurn === heartbeat) this.#ofThisTurn = undefined;
  }

  #renew(heartbeat: Heartbeat): void {
    heartbeat.cancelTimer = startTimer(() => this.#beat(heartbeat), BEAT);
    heartbeat.round = this.#round;
    heartbeat.beatAt = Date.now();
    this.#all.delete(heartbeat);
    this.#all.add(heartbeat);
  }

  #beat(heartbeat: Heartbeat): void {
    // A timer may fire a little before the clock says that it is due.
    const beginsRound = Math.abs(Date.now() - this.#roundBeganAt) >= BEAT * 0.9;
    if (beginsRound) {
      this.#round++;
      this.#roundBeganAt = Date.now();
    }
    this.#renew(heartbeat);
    if (!beginsRound) return;
    this.#giveUpSilent();
    this.#onRound();
  }

  #giveUpSilent(): void {
    for (const heartbeat of this.#all) {
      if (this.#round - heartbeat.round < ROUNDS_UNTIL_LOST) return;
      this.#stop(heartbeat);
      for (const onLost of heartbeat.calls) onLost();
    }
  }
}
