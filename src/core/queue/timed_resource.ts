import type { Clock } from "../../internal/clock.ts";
import { SharedTimer } from "../../internal/shared_timer.ts";
import { Resource, type ResourceOwner } from "./resource.ts";

/** A gate whose resources gain room as time passes. */
export interface TimedOwner extends ResourceOwner {
  readonly clock: Clock;
}

/** A timer may fire this many ms before `Date.now` says that it is due. Any more, and the clock was set back. */
export const TIMER_TOLERANCE = 2;

interface Alarm {
  readonly dueAt: number;
  readonly timer: SharedTimer;
}

/** A resource that gains room as time passes. It has a timer only while calls wait for that. */
export abstract class TimedResource<Owner extends TimedOwner = TimedOwner> extends Resource<Owner> {
  /** How far its time is ahead of the clock's. It grows by the time that a timer saw pass and the clock did not. */
  protected timeOffset = 0;
  #alarm: Alarm | undefined;

  /** When it may next have room for `cost`, or `Infinity` if time alone will bring none. */
  protected abstract nextRoomAt(time: number, cost: number): number;

  /** Hears that its timer has fired, before the waiting calls do. */
  protected onTimer?(): void;

  override watchForRoom(cost: number | undefined): void {
    if (cost === undefined || this.isSuspended) return this.stopTimer();
    const time = this.now();
    const dueAt = this.nextRoomAt(time, cost);
    if (dueAt === this.#alarm?.dueAt) return;
    this.stopTimer();
    // The clock counts whole milliseconds, and a timer for part of one would come too early, again and again.
    if (dueAt < Infinity) this.#alarm = { dueAt, timer: new SharedTimer(() => this.#ring(), Math.ceil(dueAt - time)) };
  }

  override checkTimer(): void {
    if (!this.#alarm) return;
    if (this.now() > this.#alarm.dueAt + TIMER_TOLERANCE) this.#ring();
    else this.#alarm.timer.backUp();
  }

  protected now(): number {
    return this.owner.clock.now() + this.timeOffset;
  }

  protected stopTimer(): void {
    this.#alarm?.timer.cancel();
    this.#alarm = undefined;
  }

  #ring(): void {
    const early = this.#alarm!.dueAt - this.now();
    this.stopTimer();
    if (early > TIMER_TOLERANCE) this.timeOffset += early;
    this.onTimer?.();
    this.queue?.wake();
  }
}
