import { Resource } from "../../core/queue/resource.ts";
import { sumOf } from "../../internal/maps.ts";
import type { Backlog } from "../../stack/admission/backlog.ts";
import type { Line } from "../../stack/admission/line.ts";
import type { Permit } from "../../stack/admission/permit.ts";
import { uniqueId } from "../names.ts";
import { pollDelay } from "../timing.ts";
import { type Asker, AskingLoop } from "./asking_loop.ts";
import type { SharedGate } from "./shared_gate.ts";
import { Stock } from "./stock.ts";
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

/** The most ms for which quota is kept for one call, since what it waits for may never come. */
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
  /** A slot is held until its attempt ends. Quota is spent as the attempt starts. */
  abstract readonly kind: "slots" | "quota";
  /** How often it has become contended. */
  contentions = 0;
  /** What this process goes by in Redis, under this key. */
  protected readonly id: string = uniqueId();
  protected readonly loop: AskingLoop = new AskingLoop(this, this.owner.activity);
  protected readonly stock: Stock = new Stock();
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

  /** Gives back `amount`, which was just taken off the stock. Slots need no refund: `ask` states what is held. */
  protected refund?(amount: number): void;

  /** Takes room off the stock that was kept for so long that Redis no longer counts it. */
  protected dropLapsed?(): void;

  /** Hears that no call uses it, and that it will send nothing more by itself. */
  protected onIdle?(): void;

  /**
   * Sorts the resources of an attempt, alike in all processes. Slots come first, since giving one back leaves no trace.
   * A key's own quota comes before one that all keys draw on.
   */
  get order(): string {
    const { namespace } = this.owner.runner;
    if (this.kind === "slots") return `0 ${namespace}`;
    return this.key === undefined ? `2 ${namespace}` : `1 ${namespace}`;
  }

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
    const wouldOvertake = contentions !== this.contentions;
    this.dropLapsed?.();
    if (!wouldOvertake && this.stock.tryToAssign(ticket)) return ticket;
    if (wouldOvertake || this.#isContended) {
      this.stock.refuse(ticket);
    } else {
      this.stock.enqueue(ticket);
      this.loop.notice();
    }
    return ticket;
  }

  /** Call it just before the attempt starts, joins the queue or is released. */
  returnTicket(ticket: Ticket): void {
    this.stock.takeBack(ticket);
  }

  /** Has the quota that Redis gives to a waiting call kept for it, even while it waits for another gate. */
  keepFor(permit: Permit): void {
    if (this.kind === "quota" && this.queueLimits.maxQueue > 0) this.#backlog?.keepFor(permit);
  }

  override unref(): void {
    super.unref();
    if (this.isKeeping) this.loop.notice();
  }

  override watchForRoom(cost: number | undefined): void {
    this.#needed = cost;
    // While the scheduler is at work, `queued` is 0 whenever the first call has room, however many are behind it.
    if (!this.queue) this.#noteIfUncontended();
    // A cheaper call may fit where the last did not.
    if (this.#wantsRoom && cost! < this.#lastRefusedCost) this.loop.askSoon();
    else if (!this.#wantsRoom || !this.loop.isPolling) this.loop.notice();
  }

  override checkTimer(): void {
    this.loop.backUpPoll();
  }

  askIfNeeded(isDue: boolean): Promise<void> | undefined {
    this.#reviewKeeping();
    this.dropLapsed?.();
    this.#noteIfUncontended();
    const hadSurplus = this.#giveBackSurplus();
    const mustLeaveLine = this.#standsInLine && !this.#wantsRoom && this.stock.refused === 0;
    const mustRestate = hadSurplus && this.kind === "slots";
    if (!isDue && !mustLeaveLine && !mustRestate && !this.stock.isAsking) return undefined;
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
    if (this.#isContended) return this.stock.canGrant(cost);
    return !this.owner.hasPeers || this.inUse + this.stock.granted + cost <= this.owner.capacity;
  }

  protected onGrant(cost: number): void {
    this.stock.granted += cost;
  }

  protected onRevoke(cost: number): void {
    this.stock.endGrant(cost, this.starting === 0);
    this.loop.notice();
  }

  protected override onStart(cost: number): void {
    this.stock.endGrant(cost, this.starting === 0);
    this.stock.spend(cost);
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

  /** The call for which quota may be kept. Slots never are, since other keys could use them meanwhile. */
  get #starving(): Permit | undefined {
    return this.kind === "quota" ? this.#backlog?.keptFor : undefined;
  }

  /**
   * The cost of the starving call, or 0 unless what is held is enough for it to pass here. Calls that each kept only a
   * part of what they need would wait for one another.
   */
  get #costToKeep(): number {
    const starving = this.#starving;
    if (!starving || this.#backlog!.blocks(starving)) return 0;
    const cost = starving.costAt(this);
    return this.stock.canGrant(cost) ? cost : 0;
  }

  /** What is held, and is for no attempt. */
  get #surplus(): number {
    return this.stock.beyond(this.stock.granted + this.#costToKeep);
  }

  #reviewKeeping(): void {
    const starving = this.#starving;
    if (starving && this.#lacksEarlierQuota(starving)) return this.#stopKeeping();
    if (this.#costToKeep === 0) {
      this.#keptSince = undefined;
      return;
    }
    const time = this.owner.runner.clock.now();
    this.#keptSince ??= time;
    // Later calls then get only the room that is held besides.
    this.#isContended = true;
    if (time - this.#keptSince >= LONGEST_KEEP) this.#stopKeeping();
  }

  /** Quotas are kept only in their order, so that no two calls each keep what the other waits for. */
  #lacksEarlierQuota(permit: Permit): boolean {
    return permit.claims.some(({ resource }) =>
      resource instanceof SharedResource && resource.kind === "quota" && resource.order < this.order &&
      resource.#backlog!.blocks(permit)
    );
  }

  #stopKeeping(): void {
    this.#keptSince = undefined;
    this.#backlog!.keptFor = undefined;
    this.queue!.wake();
  }

  #noteIfUncontended(): void {
    if (this.queued === 0 && this.stock.refused === 0 && !this.isKeeping) this.#isContended = false;
  }

  /** Returns whether there was any. */
  #giveBackSurplus(): boolean {
    const surplus = this.#surplus;
    if (surplus === 0) return false;
    this.stock.spend(surplus);
    this.refund?.(surplus);
    return true;
  }

  /** The costs of the next calls in the queue. Priorities and keys may reorder all but the first. */
  #waitingCosts(): number[] {
    const line = this.#backlog!.held.first!;
    const spare = this.stock.beyond(this.stock.granted);
    const costs = [Math.max(0, this.#needed! - spare)];
    for (const permit of line.permits()) {
      if (costs.length >= Math.min(line.size, MAX_PER_COMMAND)) break;
      if (permit !== line.first) costs.push(permit.costAt(this));
    }
    return costs;
  }

  async #askOnce(waitingCosts: number[]): Promise<void> {
    const { runner, queueLimits } = this.owner;
    const asked = this.stock.nextTickets(MAX_PER_COMMAND);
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
    this.#standsInLine = refusedCost !== undefined && queueLimits.maxQueue > 0;
    this.#lastRefusedCost = refusedCost ?? 0;
    this.#lastWait = refusedCost === undefined ? 0 : grant.wait;
    if (amount > 0) this.#fruitlessPolls = 0;
    this.stock.receive(amount, asked.slice(0, grant.count));
    if (refusedCost !== undefined) this.#onRefusal(asked, refusedCost);
    if (amount > 0) this.queue?.wake();

    // If all of it was given and used, there may be more.
    if (refusedCost === undefined && amount > 0 && this.#surplus === 0 && this.#wantsRoom) this.loop.askSoon();
    else this.loop.notice();
  }

  #onRefusal(asked: Ticket[], refusedCost: number): void {
    // With no queue a refusal is final. It then holds only for calls that were asked for, and not for cheaper ones.
    if (this.queueLimits.maxQueue === 0) {
      return this.stock.refuseAsking(asked.filter(({ cost }) => cost >= refusedCost));
    }
    this.stock.refuseAsking();
    if (!this.#isContended) this.contentions++;
    this.#isContended = true;
  }

  #failAll(error: Error): void {
    this.#standsInLine = false;
    this.stock.failAsking(error);
    this.queue?.turnAway(() => error);
    this.queue?.wake();
  }
}
