import { Resource } from "../../core/queue/resource.ts";
import { withRoundingMargin } from "../../internal/rounding.ts";
import type { Backlog } from "../../stack/admission/backlog.ts";
import type { Line } from "../../stack/admission/line.ts";
import { uniqueId } from "../names.ts";
import { pollDelay } from "../timing.ts";
import { type Asker, AskingLoop } from "./asking_loop.ts";
import type { SharedGate } from "./shared_gate.ts";
import { Ticket } from "./ticket.ts";

/** An answer to a request for room. */
export interface Grant {
  /** How much was given. It goes to the costs that were asked for, from the first. */
  readonly amount: number;
  /** After how many ms it is worth asking again, or 0 if that is unknown. */
  readonly wait: number;
}

/** The most calls that one command asks for. */
const MAX_PER_COMMAND = 256;

/**
 * Slots, or room in a window, under one key of a guard on Redis.
 *
 * It is taken to have room until Redis says otherwise: the scheduler grants an attempt, and that then asks with a
 * {@linkcode Ticket}. After a refusal it is _contended_, for as long as calls wait because of it. It then stands in
 * line, asks on their behalf, and has only the room that Redis has given it. What no attempt uses is given back.
 */
export abstract class SharedResource<Owner extends SharedGate = SharedGate> extends Resource<Owner> implements Asker {
  /** What the attempts of this process go by in Redis. */
  protected readonly id: string = uniqueId();
  protected readonly loop: AskingLoop = new AskingLoop(this, this.owner.activity);
  /** What Redis has given, and no attempt has yet started on. */
  protected held = 0;
  /** The part of that which belongs to tickets. */
  #assigned = 0;
  /** The cost of the attempts that were granted and have yet to start. */
  #granted = 0;
  /** Those that have had no answer, in order. */
  #tickets: Ticket[] = [];
  /** How many attempts were refused, and are on their way to the queue. */
  #refused = 0;
  #isContended = false;
  #standsInLine = false;
  /** The room that the first waiting call needs. */
  #needed: number | undefined;
  #lastRefusedCost = 0;
  #lastWait = 0;
  #fruitlessPolls = 0;

  /** The cost of the running attempts, where they hold it until they end. */
  protected abstract get inUse(): number;

  /** Asks Redis. If any is refused this process stands in line, and asking for none leaves the line. */
  protected abstract ask(costs: number[]): Promise<Grant>;

  /** Answers for this process's share of the limit, during an outage. */
  protected abstract askLocally(costs: number[]): Grant;

  /** Gives back `amount`, which was just taken off {@linkcode held}. With no such method, `ask` states what is held. */
  protected refund?(amount: number): void;

  /** Hears that no call uses it, and that it will send nothing more by itself. */
  protected onIdle?(): void;

  /** The calls that wait for it, or for Redis's answer. */
  get waiting(): number {
    return this.queued + this.starting;
  }

  /** Asks for the cost of an attempt that was granted it. The ticket must be returned. */
  takeTicket(cost: number): Ticket {
    const ticket = new Ticket(cost);
    if (this.#tickets.length === 0 && this.#covers(this.#assigned + cost)) {
      this.#assign(ticket);
    } else if (this.#isContended) {
      this.#refuse(ticket);
    } else {
      this.#tickets.push(ticket);
      this.loop.notice();
    }
    return ticket;
  }

  /** Call it just before the attempt starts, joins the queue or is released. */
  returnTicket(ticket: Ticket): void {
    if (ticket.state === "held") this.#assigned -= ticket.cost;
    if (ticket.state === "refused") this.#refused--;
    ticket.state = "returned";
  }

  override watchForRoom(cost: number | undefined): void {
    this.#needed = cost;
    this.#noteIfUncontended();
    // A cheaper call may fit where the last did not.
    if (this.#wantsRoom && cost! < this.#lastRefusedCost) this.loop.askSoon();
    else if (!this.#wantsRoom || !this.loop.isPolling) this.loop.notice();
  }

  override checkTimer(): void {
    this.loop.backUpPoll();
  }

  askIfNeeded(isDue: boolean): Promise<void> | undefined {
    this.#noteIfUncontended();
    const hadSurplus = this.#giveBackSurplus();
    const mustLeaveLine = this.#standsInLine && !this.#wantsRoom && this.#refused === 0;
    const mustRestate = hadSurplus && !this.refund;
    if (!isDue && !mustLeaveLine && !mustRestate && this.#tickets.length === 0) return undefined;
    // Room that the waiting calls could not use would only be given again.
    return this.#askOnce(this.#wantsRoom && !hadSurplus ? this.#waitingCosts() : []);
  }

  onRest(): void {
    const { renewalInterval, wakeUps } = this.owner.runner.store;
    if (this.#wantsRoom) {
      if (this.loop.isPolling) return;
      this.loop.pollAfter(Math.min(this.#lastWait || pollDelay(this.#fruitlessPolls++), renewalInterval));
    } else if (this.end && this.inUse + this.held > 0) {
      this.loop.renewAfter(renewalInterval);
    } else {
      this.loop.stopTimers();
    }
    if (!this.#standsInLine) wakeUps?.delete(this.id);
    if (this.users === 0) this.onIdle?.();
  }

  protected fits(cost: number): boolean {
    if (this.#isContended) return this.#covers(this.#granted + cost);
    return !this.owner.hasPeers || this.inUse + this.#granted + cost <= this.owner.capacity;
  }

  protected onGrant(cost: number): void {
    this.#granted += cost;
  }

  protected onRevoke(cost: number): void {
    this.#clearGrant(cost);
    this.loop.notice();
  }

  protected override onStart(cost: number): void {
    this.#clearGrant(cost);
    // Fractional costs leave a rounding error, which must not outlive them.
    this.held = withRoundingMargin(cost) >= this.held ? 0 : this.held - cost;
  }

  /** Whether calls wait for Redis to give room. */
  get #wantsRoom(): boolean {
    if (!this.#isContended || this.queued === 0 || this.isSuspended) return false;
    return this.#needed !== undefined && this.#needed <= this.owner.capacity;
  }

  #covers(amount: number): boolean {
    return amount <= withRoundingMargin(this.held);
  }

  #clearGrant(cost: number): void {
    this.#granted -= cost;
    if (this.starting === 0) this.#granted = this.#assigned = 0;
  }

  #noteIfUncontended(): void {
    if (this.queued === 0 && this.#refused === 0) this.#isContended = false;
  }

  /** Returns whether there was any. */
  #giveBackSurplus(): boolean {
    if (this.held <= withRoundingMargin(this.#granted)) return false;
    const surplus = this.held - this.#granted;
    this.held = this.#granted;
    this.refund?.(surplus);
    return true;
  }

  /** The costs of the next calls in the queue. Only the first is sure to be right, as priorities and keys reorder them. */
  #waitingCosts(): number[] {
    const line = (this.queue as Backlog<Line>).held.first!;
    const costs = [this.#needed!];
    for (const permit of line.permits()) {
      if (costs.length >= Math.min(line.size, MAX_PER_COMMAND)) break;
      if (permit !== line.first) costs.push(permit.costAt(this));
    }
    return costs;
  }

  async #askOnce(waitingCosts: number[]): Promise<void> {
    const { runner, queueLimits } = this.owner;
    const asked = this.#tickets.slice(0, MAX_PER_COMMAND);
    const costs = [...asked.filter(({ state }) => state === "asking").map(({ cost }) => cost), ...waitingCosts];
    runner.store.wakeUps?.add(this.id, () => this.loop.askSoon());
    let grant;
    try {
      grant = await this.ask(costs);
    } catch (error) {
      if (runner.whenDown === "reject") return this.#failAll(error as Error);
      grant = this.askLocally(costs);
    }

    const refusedCost = firstUncovered(costs, grant.amount);
    this.held += grant.amount;
    this.#standsInLine = refusedCost !== undefined && queueLimits.maxQueue > 0;
    this.#lastRefusedCost = refusedCost ?? 0;
    this.#lastWait = refusedCost === undefined ? 0 : grant.wait;
    if (grant.amount > 0) this.#fruitlessPolls = 0;
    this.#serveTickets();
    if (refusedCost !== undefined) this.#refuseTickets(asked, refusedCost);
    if (grant.amount > 0) this.queue?.wake();

    const isAllInUse = this.held <= withRoundingMargin(this.#granted);
    if (refusedCost === undefined && isAllInUse && this.#wantsRoom) this.loop.askSoon();
    else this.loop.notice();
  }

  /** Spends what is held on the tickets that are next now, since some may have been returned. */
  #serveTickets(): void {
    let served = 0;
    for (const ticket of this.#tickets) {
      if (ticket.state === "asking" && !this.#covers(this.#assigned + ticket.cost)) break;
      if (ticket.state === "asking") this.#assign(ticket);
      served++;
    }
    this.#tickets.splice(0, served);
  }

  #refuseTickets(asked: Ticket[], refusedCost: number): void {
    // With no queue a refusal is final. It then holds only for calls that were asked for, and not for cheaper ones.
    const isFinal = this.owner.queueLimits.maxQueue === 0;
    for (const ticket of isFinal ? asked : this.#tickets) {
      if (ticket.state === "asking" && (!isFinal || ticket.cost >= refusedCost)) this.#refuse(ticket);
    }
    this.#tickets = this.#tickets.filter(({ state }) => state === "asking");
    if (!isFinal) this.#isContended = true;
  }

  #assign(ticket: Ticket): void {
    this.#assigned += ticket.cost;
    ticket.answer("held");
  }

  #refuse(ticket: Ticket): void {
    this.#refused++;
    ticket.answer("refused");
  }

  #failAll(error: Error): void {
    this.#standsInLine = false;
    for (const ticket of this.#tickets.splice(0)) {
      if (ticket.state === "asking") ticket.fail(error);
    }
    this.queue?.turnAway(() => error);
    this.queue?.wake();
  }
}

/** The first of `costs` that `amount` does not cover, after those before it. */
function firstUncovered(costs: number[], amount: number): number | undefined {
  let sum = 0;
  return costs.find((cost) => (sum += cost) > withRoundingMargin(amount));
}
