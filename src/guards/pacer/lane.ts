import { type TimedOwner, TimedResource } from "../../core/queue/timed_resource.ts";
import type { Expiring } from "../../internal/expiring_map.ts";
import { type Answer, Pace } from "./pace.ts";
import { RefusalRun } from "./patience.ts";

/** What all the lanes of one pacer have in common. */
export interface LaneOwner extends TimedOwner {
  readonly maxPause: number;
}

/** The state of a pacer for one key. */
export class Lane extends TimedResource<LaneOwner> implements Expiring {
  /** Its time counts from 0, so that gaps of a fraction of a ms round alike at any date. */
  protected override timeOffset: number = -this.owner.clock.now();
  /** A reset replaces it, so that attempts from before the reset teach the new one nothing. */
  #pace = new Pace(this.owner.maxPause);
  /** The attempts that were granted a start and that the pace has yet to hear of. */
  #reserved = 0;
  #refusals: RefusalRun | undefined;

  /** The starts a second that it allows, or `Infinity` if it holds nothing back. */
  get rate(): number {
    return this.#isStale ? Infinity : this.#pace.rate;
  }

  /** The ms for which no attempt will start. */
  get pause(): number {
    return Math.max(0, this.#pace.pausedUntil - this.now());
  }

  /** Whether the backend has refused a call, and that has not been forgotten. */
  get isPacing(): boolean {
    return this.rate < Infinity || this.pause > 0;
  }

  /** Whether calls should fail rather than wait for the pause to end. */
  get hasGivenUp(): boolean {
    return this.#refusals !== undefined && this.#refusals.isHopeless && this.pause > 0;
  }

  override get isHalted(): boolean {
    return super.isHalted || this.pause > 0;
  }

  expiresAt(): number {
    return this.users > 0 ? Infinity : this.#pace.expiresAt - this.timeOffset;
  }

  /** Starts afresh if it could have been freed, so that calls under other keys make no difference. */
  forgetIfStale(): void {
    if (this.#isStale) this.reset();
  }

  /** Forgets what it has learned. Returns whether that held anything back. */
  reset(): boolean {
    const wasPacing = this.isPacing;
    this.#pace = new Pace(this.owner.maxPause);
    this.#refusals = undefined;
    return wasPacing;
  }

  /** Notes that an attempt which was granted starts. Returns what is to hear the backend's answer, once. */
  begin(): (answer: Answer) => void {
    const pace = this.#pace;
    const attempt = pace.start(this.now());
    this.#reserved--;
    this.queue?.wake();
    return (answer) => {
      if (pace !== this.#pace) return;
      const time = this.now();
      pace.end(attempt, time, answer);
      if (answer.type === "accepted" || answer.type === "spent") this.#refusals = undefined;
      if (answer.type === "throttled") (this.#refusals ??= new RefusalRun(time, answer.wait)).add(time);
    };
  }

  override retryAfter(cost: number): number {
    const time = this.now();
    return Math.max(0, Math.ceil(this.nextRoomAt(time, cost) - time));
  }

  protected fits(cost: number): boolean {
    const time = this.now();
    return this.nextRoomAt(time, cost) <= time;
  }

  protected nextRoomAt(time: number, cost: number): number {
    return Math.max(this.#pace.pausedUntil, this.#pace.readyAt(time, this.#reserved + cost));
  }

  protected override onTimer(): void {
    this.#pace.noteTimer(this.now());
  }

  protected onGrant(): void {
    this.#reserved++;
  }

  protected onRevoke(): void {
    this.#reserved--;
  }

  get #isStale(): boolean {
    return this.expiresAt() <= this.owner.clock.now();
  }
}
