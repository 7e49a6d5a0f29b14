import { withRoundingMargin } from "../../internal/rounding.ts";
import type { Ticket } from "./ticket.ts";

function isAsking({ state }: Ticket): boolean {
  return state === "asking";
}

/** The room that Redis has given this process under one key, and the attempts that have a claim on it. */
export class Stock {
  /** What Redis has given, and no attempt has yet started on. */
  held = 0;
  /** The cost of the attempts that the scheduler has granted, and that have yet to start. */
  granted = 0;
  /** How many tickets were refused and have yet to be returned. Their attempts are on their way to the queue. */
  refused = 0;
  /** The part of what is held that belongs to tickets. */
  #assigned = 0;
  /** Those that have had no answer, in order. */
  #asking: Ticket[] = [];

  get isAsking(): boolean {
    return this.#asking.length > 0;
  }

  /** What is held beyond `amount`, rounding errors aside. */
  beyond(amount: number): number {
    return this.held > withRoundingMargin(amount) ? this.held - amount : 0;
  }

  /** Whether what is held is enough to grant `cost` too. */
  canGrant(cost: number): boolean {
    return this.#covers(this.granted, cost);
  }

  /** A grant ends. Fractional costs leave a rounding error, which must not outlive the last. */
  endGrant(cost: number, isLast: boolean): void {
    this.granted -= cost;
    if (isLast) this.granted = this.#assigned = 0;
  }

  /** Takes `cost` off what is held, as an attempt starts on it or it is given back. */
  spend(cost: number): void {
    this.held = this.beyond(cost);
  }

  /** Gives `ticket` its share, unless too little is held or others came first. Returns whether it has. */
  tryToAssign(ticket: Ticket): boolean {
    const isCovered = !this.isAsking && this.#covers(this.#assigned, ticket.cost);
    if (isCovered) this.#assign(ticket);
    return isCovered;
  }

  /** Has `ticket` wait for Redis's answer. */
  enqueue(ticket: Ticket): void {
    this.#asking.push(ticket);
  }

  /** Those to ask for, of the next `count`. */
  nextTickets(count: number): Ticket[] {
    return this.#asking.slice(0, count).filter(isAsking);
  }

  /** Adds what Redis has given for `tickets` and perhaps more. The share of one that was returned goes to the next. */
  receive(amount: number, tickets: Ticket[]): void {
    this.held += amount;
    for (const ticket of tickets.filter(isAsking)) this.#assign(ticket);
    let answered = 0;
    for (const ticket of this.#asking) {
      if (isAsking(ticket) && !this.#covers(this.#assigned, ticket.cost)) break;
      if (isAsking(ticket)) this.#assign(ticket);
      answered++;
    }
    this.#asking.splice(0, answered);
  }

  refuse(ticket: Ticket): void {
    this.refused++;
    ticket.answer("refused");
  }

  /** Refuses those of `tickets` that still ask. Default: all that do. */
  refuseAsking(tickets: Ticket[] = this.#asking): void {
    for (const ticket of tickets.filter(isAsking)) this.refuse(ticket);
    this.#asking = this.#asking.filter(isAsking);
  }

  failAsking(error: unknown): void {
    for (const ticket of this.#asking.splice(0).filter(isAsking)) ticket.fail(error);
  }

  takeBack(ticket: Ticket): void {
    if (ticket.state === "held") this.#assigned -= ticket.cost;
    if (ticket.state === "refused") this.refused--;
    ticket.state = "returned";
  }

  /** A rounding error in `taken` must not hold up a call that costs nothing. */
  #covers(taken: number, cost: number): boolean {
    return cost === 0 || taken + cost <= withRoundingMargin(this.held);
  }

  #assign(ticket: Ticket): void {
    this.#assigned += ticket.cost;
    ticket.answer("held");
  }
}
