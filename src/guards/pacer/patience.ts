/** A pacer gives up after this many ms of nothing but refusals. */
export const PATIENCE = 300_000;

/** The time between two refusals counts for at most this many ms, so that it takes several to give up. */
const LONGEST_GAP = 60_000;

/** The wait that the first refusal names is not counted, up to this many ms: some quotas last an hour. */
const LONGEST_EXCUSE = 3_600_000;

/** Refusals with no accepted call between them. It tells a backend that is busy from one that takes nothing. */
export class RefusalRun {
  #countedUntil: number;
  #length = 0;

  /** `wait` is what the first refusal asked for. */
  constructor(time: number, wait: number = 0) {
    this.#countedUntil = time + Math.min(wait, LONGEST_EXCUSE);
  }

  /** Whether the backend has refused for so long that calls should fail rather than wait. */
  get isHopeless(): boolean {
    return this.#length >= PATIENCE;
  }

  add(time: number): void {
    if (time <= this.#countedUntil) return;
    this.#length += Math.min(time - this.#countedUntil, LONGEST_GAP);
    this.#countedUntil = time;
  }
}
