import { GuardClock } from "../../internal/clock.ts";
import { type Host, isWorkerd, LostRequestError } from "../../internal/host.ts";
import { rejection } from "../../internal/promises.ts";
import { type Cancel, startTimer } from "../../internal/timers.ts";
import { markRefusal } from "../outcome.ts";
import { wait } from "../sleep.ts";
import { BEAT, type Heartbeat, Heartbeats, ROUNDS_UNTIL_LOST } from "./heartbeat.ts";

/** A shared timer that is due within this many ms keeps a request alive. Some round is sure to come in that time. */
const HORIZON = 3 * BEAT;

/** How long it takes to be sure that a request is lost. */
const SEARCH_TIME = (ROUNDS_UNTIL_LOST + 2) * BEAT;

interface Timer {
  readonly dueAt: number;
  readonly fire: () => void;
  /** Each ends one real timer, or lets one request go. */
  readonly cancels: Cancel[];
  /** Whether some request is being kept alive until it is due. */
  isHeld: boolean;
}

/** The host that `setWaitUntil` installs. */
export class ServerlessHost implements Host {
  /** The runtime's way to keep the present request alive. */
  waitUntil: (work: Promise<unknown>) => void;
  readonly #clock = new GuardClock();
  readonly #heartbeats = new Heartbeats(() => this.#holdTimers());
  readonly #timers = new Set<Timer>();
  #searchEndsAt = -Infinity;

  constructor(waitUntil: (work: Promise<unknown>) => void) {
    this.waitUntil = waitUntil;
  }

  follow<Value, Result>(
    work: Promise<Value>,
    onValue: (value: Value) => Result | PromiseLike<Result>,
    onError: (error: unknown) => Result | PromiseLike<Result>,
  ): Promise<Result> {
    this.lookForLostRequests();
    return new Promise((resolve) => {
      let hasEnded = false;
      const end = <Input>(handler: (input: Input) => Result | PromiseLike<Result>, input: Input) => {
        if (hasEnded) return;
        hasEnded = true;
        try {
          resolve(handler(input));
        } catch (error) {
          resolve(rejection(error));
        }
        // This comes last, so that whatever the handler has begun keeps the request alive without a gap.
        this.#heartbeats.leave(heartbeat, onLost);
      };
      const onLost = () => end(onError, markRefusal(new LostRequestError()));
      const heartbeat = this.#holdRequest(onLost);
      work.then((value) => end(onValue, value), (error) => end(onError, error));
    });
  }

  /**
   * A host lets a request live only so long after its response, and a quota's timer may take longer. So no request is
   * held for a timer until it is nearly due. By then one of the requests that wait for it has taken it over.
   */
  startSharedTimer(callback: () => void, ms: number): Cancel {
    const cancel = () => {
      this.#timers.delete(timer);
      for (const cancelOne of timer.cancels.splice(0)) cancelOne();
    };
    const fire = () => {
      cancel();
      callback();
    };
    const timer: Timer = { dueAt: this.#clock.now() + ms, fire, cancels: [], isHeld: false };
    this.#arm(timer, ms);
    this.#timers.add(timer);
    return cancel;
  }

  lookForLostRequests(): void {
    if (!this.#heartbeats.hasSuspect || this.#clock.now() < this.#searchEndsAt) return;
    this.#searchEndsAt = this.#clock.now() + SEARCH_TIME;
    this.follow(wait(SEARCH_TIME), ignore, ignore);
  }

  /** Starts a real timer for `timer` in the present request. The first to fire cancels the others. */
  #arm(timer: Timer, ms: number): void {
    timer.cancels.push(startTimer(timer.fire, ms));
    timer.isHeld = ms <= HORIZON;
    if (!timer.isHeld) return;
    // If this request is lost, a later round finds the timer overdue.
    const onLost = () => {};
    const heartbeat = this.#holdRequest(onLost);
    timer.cancels.push(() => this.#heartbeats.leave(heartbeat, onLost));
  }

  /** Takes over the timers that are nearly due, and those whose request has failed to fire them. */
  #holdTimers(): void {
    const time = this.#clock.now();
    for (const timer of this.#timers) {
      const left = timer.dueAt - time;
      if (timer.isHeld ? left < 0 : left <= HORIZON) this.#arm(timer, left);
    }
  }

  /** Keeps the present request alive, until the caller leaves the heartbeat that it returns. */
  #holdRequest(onLost: () => void): Heartbeat {
    const heartbeat = this.#heartbeats.join(onLost);
    // Only in a Worker are the calls of one heartbeat sure to be of one request. There, each `waitUntil` is costly.
    if (heartbeat.joins > 1 && isWorkerd()) return heartbeat;
    const { waitUntil } = this;
    try {
      waitUntil(heartbeat.stopped);
    } catch {
      // There is no request, as at the top level of a module. The call must run all the same.
    }
    return heartbeat;
  }
}

function ignore(): void {}
