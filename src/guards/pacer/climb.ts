/** What a climb is planned from. Rates are in starts a second. */
export interface ClimbPlan {
  /** The rate to begin with. */
  readonly from: number;
  /** The rate to level out at. It is at least `from`. */
  readonly plateau: number;
  /** For how many ms the backend refused calls. */
  readonly closedFor: number;
  /** Whether the rates rest on so little that the limit may be far above them. */
  readonly isGuess: boolean;
}

/** A round is at least this many ms, so that a window of a second can object before the rate has grown much. */
export const SHORTEST_ROUND = 1500;

/** A round is at most this many ms, so that a slow client catches up, and a quota that has returned is soon found. */
export const LONGEST_ROUND = 5000;

/** The share of the way to the plateau, on a log scale, that is left after each round. */
export const APPROACH = 0.1;

/** The plateau grows at most this many times in a round, or a large bucket would let it run far past the limit. */
export const FASTEST_GROWTH = 3;

/** Growth is divided by the rate to this power. Slow clients so gain on fast ones, until they share a quota evenly. */
export const FAIRNESS = 0.4;

/** How a climb goes on past its plateau. */
interface Gait {
  /** After n rounds, the log of a rate of one a second has grown by this times n cubed. */
  readonly growth: number;
  /** A round has time for this many starts, so that at low rates too there are many calls for each refusal. */
  readonly startsPerRound: number;
}

/** Near a known limit: it takes some ten rounds to be refused again. */
export const CAREFUL: Gait = { growth: 0.00014, startsPerRound: 5 };

/** After a guess: it holds for a round in case the guess is right, and soon grows as fast as it may. */
export const BOLD: Gait = { growth: 0.033, startsPerRound: 1.75 };

/**
 * How the rate rises between two pauses: quickly to a plateau, then hardly at all, then ever faster. It counts time in
 * rounds, which are longer for a backend that refuses for longer, since such a backend is also slower to object.
 */
export class Climb {
  /** The starts a second that it allows. */
  rate: number;
  #plateau: number;
  #rounds = 0;
  readonly #growth: number;
  readonly #startsPerRound: number;
  readonly #closedFor: number;

  constructor({ from, plateau, closedFor, isGuess }: ClimbPlan) {
    const gait = isGuess ? BOLD : CAREFUL;
    this.rate = from;
    this.#plateau = plateau;
    this.#growth = gait.growth / from ** FAIRNESS;
    this.#startsPerRound = gait.startsPerRound;
    this.#closedFor = closedFor;
  }

  /** Whether the backend was closed so briefly that its window is probably no longer than a second. */
  get isQuick(): boolean {
    return this.#closedFor < 2 * SHORTEST_ROUND;
  }

  /** Moves on by `starts` attempts that were made as fast as the rate allows. */
  advance(starts: number): void {
    const gap = 1000 / this.rate;
    const round = Math.min(LONGEST_ROUND, Math.max(SHORTEST_ROUND, this.#closedFor, this.#startsPerRound * gap));
    // A gap of many rounds counts as one, since a single accepted call says little.
    const step = Math.min(1, starts * gap / round);
    const logGrowth = this.#growth * ((this.#rounds + step) ** 3 - this.#rounds ** 3);
    const shortfall = (this.rate / this.#plateau) ** (APPROACH ** step);
    this.#rounds += step;
    this.#plateau *= Math.min(Math.exp(logGrowth), FASTEST_GROWTH ** step);
    this.rate = this.#plateau * shortfall;
  }
}
