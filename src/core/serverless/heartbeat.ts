import { manyMicrotasks } from "../../internal/after_microtasks.ts";
import { type Cancel, startUpkeepTimer } from "../../internal/timers.ts";

/** How many ms pass between the beats of a request. */
export const BEAT = 500;

/** A live request is never silent for this many ms. A Durable Object may hold its timers back for 30 seconds. */
const SILENCE_UNTIL_LOST = 35_000;

/** It must also have missed this many rounds. Only timers advance those, so a frozen process loses nobody. */
export const ROUNDS_UNTIL_LOST = 4;

/** The sign of life of one request, for the calls that it made in one go. It beats while any of them is pending. */
export interface Heartbeat {
  /** For each of those calls, what to do if the request is lost. */
  readonly calls: Set<() => void>;
  /** Resolves when it stops. */
  readonly stopped: Promise<void>;
  readonly markStopped: () => void;
  /** How many calls have ever joined it. */
  joins: number;
  /** The round and the time of its last beat. */
  round: number;
  beatAt: number;
  cancelTimer: Cancel | undefined;
}

/**
 * Finds the requests that the host has cut off, of which it gives no notice. Each request that has a call pending runs
 * a timer, which also keeps a Worker from ending it as hung. A request whose timer stays silent while others go on
 * firing is lost.
 */
export class Heartbeats {
  /** In order of their last beats. */
  readonly #all = new Set<Heartbeat>();
  readonly #onRound: () => void;
  /** The one that new calls join. */
  #open: Heartbeat | undefined;
  #round = 0;
  #roundBeganAt = 0;

  /** `onRound` runs about once a beat, in any one of the live requests. */
  constructor(onRound: () => void) {
    this.#onRound = onRound;
  }

  /** Whether some request has been silent so long that a few rounds would show it to be lost. */
  get hasSuspect(): boolean {
    const [oldest] = this.#all;
    return oldest !== undefined && isLongSilent(oldest);
  }

  /** Has `onLost` called, in another request, if the present one is lost before the call can {@linkcode leave}. */
  join(onLost: () => void): Heartbeat {
    const heartbeat = this.#open ?? this.#start();
    heartbeat.calls.add(onLost);
    heartbeat.joins++;
    return heartbeat;
  }

  leave(heartbeat: Heartbeat, onLost: () => void): void {
    heartbeat.calls.delete(onLost);
    if (heartbeat.calls.size === 0 && heartbeat !== this.#open) this.#stop(heartbeat);
  }

  #start(): Heartbeat {
    let markStopped!: () => void;
    const stopped = new Promise<void>((resolve) => markStopped = resolve);
    const calls = new Set<() => void>();
    const heartbeat: Heartbeat = { calls, stopped, markStopped, joins: 0, round: 0, beatAt: 0, cancelTimer: undefined };
    try {
      this.#renew(heartbeat);
    } catch {
      // Outside a request a Worker starts no timer, and has nothing to cut off.
    }
    this.#keepOpen(heartbeat);
    return heartbeat;
  }

  /**
   * A Worker allows a request only 10,000 timers, and does not say which request is running. But it cannot change while
   * microtasks run, so calls share a heartbeat for as long as they keep coming in those.
   */
  async #keepOpen(heartbeat: Heartbeat): Promise<void> {
    this.#open = heartbeat;
    let joins;
    do {
      joins = heartbeat.joins;
      await manyMicrotasks();
    } while (heartbeat.joins > joins);
    this.#open = undefined;
    if (heartbeat.calls.size === 0) this.#stop(heartbeat);
  }

  #stop(heartbeat: Heartbeat): void {
    heartbeat.cancelTimer?.();
    this.#all.delete(heartbeat);
    heartbeat.markStopped();
  }

  #renew(heartbeat: Heartbeat): void {
    heartbeat.cancelTimer = startUpkeepTimer(() => this.#beat(heartbeat), BEAT);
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
      if (this.#round - heartbeat.round < ROUNDS_UNTIL_LOST || !isLongSilent(heartbeat)) return;
      this.#stop(heartbeat);
      for (const onLost of heartbeat.calls) onLost();
    }
  }
}

function isLongSilent({ beatAt }: Heartbeat): boolean {
  return Math.abs(Date.now() - beatAt) >= SILENCE_UNTIL_LOST;
}
