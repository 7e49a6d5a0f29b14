import { Resource } from "../../core/queue/resource.ts";
import { sumOf } from "../../internal/maps.ts";
import { withRoundingMargin } from "../../internal/rounding.ts";
import type { Backlog } from "../../stack/admission/backlog.ts";
import type { Line } from "../../stack/admission/line.ts";
import type { Permit } from "../../stack/admission/permit.ts";
import { uniqueId } from "../names.ts";
import { pollDelay } from "../timing.ts";
import { type Asker, AskingLoop } from "./asking_loop.ts";
import type { SharedGate } from "./shared_gate.ts";
import { Ticket } from "./ticket.ts";

/** An answer to a request for room. */
export interface Grant {
  /** For how many of the costs, from the first, room was given. */
  readonly count: number;
  /** After how many ms it is worth asking again, or 0 if that is unknown. */
  readonly wait: number;
}

/** The most calls that one command asks for. */
const MAX_PER_COMMAND = 256;

/** The most ms for which quota is kept for one call. What it waits for may never come, or be kept for another. */
const LONGEST_KEEP = 10_000;

/**
 * Slots, or room in a window, under one key of a guard on Redis.
 *
 * It is taken to have room until Redis says otherwise: the scheduler grants an attempt, and that then asks with a
 * {@linkcode Ticket}. After a refusal it is _contended_, for as long as calls wait because of it. It then stands in
 * line, asks on their behalf, and has only the room that Redis has given it. What no attempt uses is given back,
 * unless it is quota that is kept for a starving call.
 */
export abstract class SharedResource<Owner extends SharedGate = SharedGate> extends Resource<Owner> implements Asker {
  /** What the attempts of this process go by in Redis. */
  protected readonly id: string = uniqueId();
  protected readonly loop: AskingLoop = new AskingLoop(this, this.owner.activity);
  /** How often it has become contended. */
  contentions = 0;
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
  /** Since when quota has been kept for a call. */
  #keptSince: number | undefined;
  #standsInLine = false;
  /** The room that the first waiting call needs. */
  #needed: number | undefined;
  #lastRefusedCost = 0;
  #lastWait = 0;
  #fruitlessPolls = 0;

  /** The cost of the running attempts, where they hold it until they end. */
  protected abstract get inUse(): number;

  /** After how many ms it must ask again so as to keep what it holds, or `Infinity` if it holds nothing. */
  protected abstract get renewalDelay(): number;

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

  /**
   * Asks for the cost of an attempt that was granted it. The ticket must be returned. `contentions` is as it was at the
   * grant: if it has risen, an earlier attempt was refused meanwhile, and what is held is that one's.
   */
  takeTicket(cost: number, contentions: number): Ticket {
    const ticket = new Ticket(cost);
    const wouldOvertake = this.#isContended && contentions !== this.contentions;
    if (!wouldOvertake && this.#tickets.length === 0 && this.#covers(this.#assigned, cost)) {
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

  /** Has the room that Redis gives to a waiting call kept for it, even while it waits for another gate. */
  keepFor(permit: Permit): void {
    if (this.queueLimits.maxQueue > 0) this.#backlog?.keepFor(permit);
  }

  override unref(): void {
    super.unref();
    if (this.#keptSince !== undefined) this.loop.notice();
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
    this.#reviewKeeping();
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
    const { renewalDelay } = this;
    if (this.#wantsRoom) {
      if (this.loop.isPolling) return;
      this.loop.pollAfter(Math.min(this.#lastWait || pollDelay(this.#fruitlessPolls++), renewalDelay, renewalInterval));
    } else if (renewalDelay < Infinity) {
      this.loop.renewAfter(renewalDelay);
    } else {
      this.loop.stopTimers();
    }
    if (!this.#standsInLine) wakeUps?.delete(this.id);
    if (this.users === 0) this.onIdle?.();
  }

  protected fits(cost: number): boolean {
    if (this.#isContended) return this.#covers(this.#granted, cost);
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

  /** Whether quota is being kept for a call that waits for another gate. */
  protected get isKeeping(): boolean {
    return this.#keptSince !== undefined;
  }

  get #backlog(): Backlog<Line> | undefined {
    return this.queue as Backlog<Line> | undefined;
  }

  /** The most that may be held. Slots are never kept, since other keys could use them all the while. */
  get #mostHeld(): number {
    return this.#granted + (this.refund ? this.#backlog?.keptFor?.costAt(this) ?? 0 : 0);
  }

  get #hasSurplus(): boolean {
    return this.held > withRoundingMargin(this.#mostHeld);
  }

  /** Whether what is held has room for `cost` besides `taken`. A rounding error in that must not hold up a free call. */
  #covers(taken: number, cost: number): boolean {
    return cost === 0 || taken + cost <= withRoundingMargin(this.held);
  }

  #reviewKeeping(): void {
    const time = this.owner.runner.clock.now();
    const keeps = this.#mostHeld > this.#granted && this.held > withRoundingMargin(this.#granted);
    this.#keptSince = keeps ? this.#keptSince ?? time : undefined;
    // Later calls then get only the room that is held besides.
    if (keeps) this.#isContended = true;
    if (!keeps || time - this.#keptSince! < LONGEST_KEEP) return;
    this.#keptSince = this.#backlog!.keptFor = undefined;
    this.queue!.wake();
  }

  #clearGrant(cost: number): void {
    this.#granted -= cost;
    if (this.starting === 0) this.#granted = this.#assigned = 0;
  }

  #noteIfUncontended(): void {
    if (this.queued === 0 && this.#refused === 0 && !this.isKeeping) this.#isContended = false;
  }

  /** Returns whether there was any. */
  #giveBackSurplus(): boolean {
    if (!this.#hasSurplus) return false;
    const surplus = this.held - this.#mostHeld;
    this.held = this.#mostHeld;
    this.refund?.(surplus);
    return true;
  }

  /** The costs of the next calls in the queue. Only the first is sure to be right, as priorities and keys reorder them. */
  #waitingCosts(): number[] {
    const line = this.#backlog!.held.first!;
    const spare = Math.max(0, this.held - this.#granted);
    const costs = [Math.max(0, this.#needed! - spare)];
    for (const permit of line.permits()) {
      if (costs.length >= Math.min(line.size, MAX_PER_COMMAND)) break;
      if (permit !== line.first) costs.push(permit.costAt(this));
    }
    return costs;
  }

  async #askOnce(waitingCosts: number[]): Promise<void> {
    const { runner, queueLimits } = this.owner;
    const asked = this.#tickets.slice(0, MAX_PER_COMMAND).filter(isAsking);
    const costs = [...asked.map(({ cost }) => cost), ...waitingCosts];
    runner.store.wakeUps?.add(this.id, () => this.loop.askSoon());
    let grant;
    try {
      grant = await this.ask(costs);
    } catch (error) {
      if (runner.whenDown === "reject") return this.#failAll(error as Error);
      grant = this.askLocally(costs);
    }

    const refusedCost = costs[grant.count];
    const amount = sumOf(costs.slice(0, grant.count), (cost) => cost);
    this.held += amount;
    this.#standsInLine = refusedCost !== undefined && queueLimits.maxQueue > 0;
    this.#lastRefusedCost = refusedCost ?? 0;
    this.#lastWait = refusedCost === undefined ? 0 : grant.wait;
    if (amount > 0) this.#fruitlessPolls = 0;
    for (const ticket of asked.slice(0, grant.count).filter(isAsking)) this.#assign(ticket);
    this.#serveTickets();
    if (refusedCost !== undefined) this.#refuseTickets(asked, refusedCost);
    if (amount > 0) this.queue?.wake();

    // If all of it was given and used, there may be more.
    if (refusedCost === undefined && amount > 0 && !this.#hasSurplus && this.#wantsRoom) this.loop.askSoon();
    else this.loop.notice();
  }

  /** Spends what is left on the tickets that are next, since some of those that were asked for may have been returned. */
  #serveTickets(): void {
    let served = 0;
    for (const ticket of this.#tickets) {
      if (isAsking(ticket) && !this.#covers(this.#assigned, ticket.cost)) break;
      if (isAsking(ticket)) this.#assign(ticket);
      served++;
    }
    this.#tickets.splice(0, served);
  }

  #refuseTickets(asked: Ticket[], refusedCost: number): void {
    // With no queue a refusal is final. It then holds only for calls that were asked for, and not for cheaper ones.
    const isFinal = this.owner.queueLimits.maxQueue === 0;
    for (const ticket of isFinal ? asked : this.#tickets) {
      if (isAsking(ticket) && (!isFinal || ticket.cost >= refusedCost)) this.#refuse(ticket);
    }
    this.#tickets = this.#tickets.filter(isAsking);
    if (isFinal || this.#isContended) return;
    this.#isContended = true;
    this.contentions++;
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
      if (isAsking(ticket)) ticket.fail(error);
    }
    this.queue?.turnAway(() => error);
    this.queue?.wake();
  }
}

function isAsking({ state }: Ticket): boolean {
  return state === "asking";
}
