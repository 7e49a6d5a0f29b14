import type { Resource } from "../../core/queue/resource.ts";
import { precedes, Waiters } from "../../core/queue/waiters.ts";
import type { Clock } from "../../internal/clock.ts";
import { Backlog, type Dispatcher } from "./backlog.ts";
import { Branches, Line } from "./line.ts";
import type { Permit } from "./permit.ts";

/**
 * Where keys cross, as with a limit per tenant and a quota per host, two streams of later calls can keep a call's two
 * resources from ever being free together. A call that was overtaken this often has room kept for it.
 */
const MAX_TIMES_OVERTAKEN = 8;

/** Where a call waits. */
interface Place {
  readonly leaf: Line;
  /** How often a later call has taken a resource that was free for this one. */
  timesOvertaken: number;
}

function backlogOf(resource: Resource): Backlog<Line> | undefined {
  return resource.queue as Backlog<Line> | undefined;
}

/** The waiting calls that need `resource`, whatever they wait for. None may leave meanwhile. */
export function waitersFor(resource: Resource): Iterable<Permit> {
  return backlogOf(resource)?.permits() ?? [];
}

/** The resources of a call, from the root of the tree to the leaf: the most widely shared comes first. */
function pathOf({ claims }: Permit): Resource[] {
  const keyedLast = ({ key }: Resource) => key === undefined ? 0 : 1;
  return claims.map(({ resource }) => resource).sort((a, b) => b.users - a.users || keyedLast(a) - keyedLast(b));
}

/**
 * The calls that wait, in a tree with one level for each gate. Calls that need the same resources share a path, and the
 * most widely shared resource is nearest the root:
 *
 * ```text
 * root ── the limiter ─┬─ the quota of host a (held): calls 2, 3, 4
 *                      └─ the quota of host b:        calls 5, 6
 * ```
 *
 * A call may start when no line on its path is held. It waits because of the held line that is nearest to it, so host a
 * neither holds up host b nor fills the limiter's queue. A resource that gains or loses room changes its own line and
 * that line's ancestors, whatever the number of calls and keys below it.
 */
export class WaitingTree {
  readonly #root = new Branches();
  readonly #places = new Map<Permit, Place>();
  readonly #dispatcher: Dispatcher;
  /** Resources whose held lines may be free to pass. */
  readonly #changed: Resource[] = [];
  /** Lines whose calls have just come to wait because of another resource, whose queue may now be too long. */
  readonly #moved: Line[] = [];

  constructor(dispatcher: Dispatcher) {
    this.#dispatcher = dispatcher;
  }

  /** Whether a call may be ready or overflowing. The scheduler takes all such calls out before the next change. */
  get hasChanges(): boolean {
    return this.#root.size > 0 || this.#changed.length > 0 || this.#moved.length > 0;
  }

  /** Whether any of its resources makes a call wait. It need not be in the tree. */
  blocks(permit: Permit): boolean {
    for (const { resource, cost } of permit.claims) {
      const backlog = backlogOf(resource);
      if (backlog ? backlog.blocks(permit) : !resource.hasRoom(cost)) return true;
    }
    return false;
  }

  add(permit: Permit): void {
    const leaf = this.#leafFor(permit);
    this.#places.set(permit, { leaf, timesOvertaken: 0 });
    const waiters = leaf.contents as Waiters<Permit>;
    if (permit.isBack) {
      waiters.putBack(permit);
      for (const { resource } of permit.claims) backlogOf(resource)!.putBack++;
    } else {
      waiters.add(permit);
    }
    this.#moved.push(leaf);
    this.#updatePath(leaf);
  }

  remove(permit: Permit): void {
    const leaf = this.#leafOf(permit);
    this.#places.delete(permit);
    (leaf.contents as Waiters<Permit>).remove(permit);
    for (const { resource } of permit.claims) {
      const backlog = backlogOf(resource)!;
      if (permit.isBack) backlog.putBack--;
      if (backlog.keptFor !== permit) continue;
      backlog.keptFor = undefined;
      this.noteChanged(resource);
    }
    this.#updatePath(leaf);
    if (leaf.size === 0) this.#prune(leaf);
  }

  /** Notes that `resource` may have more room than it had, or may gain it at another time. */
  noteChanged(resource: Resource): void {
    if (resource.queued > 0) this.#changed.push(resource);
  }

  /** Notes that a call was granted its resources. If it is in the tree, it must be removed next. */
  noteGranted(permit: Permit): void {
    let concernsWaiters = false;
    for (const { resource } of permit.claims) {
      const backlog = backlogOf(resource);
      if (!backlog) continue;
      backlog.lastGranted = permit;
      concernsWaiters = true;
    }
    // A call that did not wait has passed those that do, and may have taken room that their lines had counted on.
    if (concernsWaiters && !this.#places.has(permit)) this.#updatePath(this.#deepestLineOf(permit));
  }

  /** The first of the calls that every gate would let start now. */
  firstReady(): Permit | undefined {
    while (true) {
      this.#releaseHeldLines();
      const permit = this.#root.first;
      if (!permit || !this.blocks(permit)) return permit;
      // A call on another path has taken the room since this one was let through.
      this.#updatePath(this.#leafOf(permit));
    }
  }

  /**
   * A call that has come to wait in a queue with no place for it: the newest of those that came together. Ask only when
   * no call is ready.
   */
  firstOverflow(): Permit | undefined {
    while (this.#moved.length > 0) {
      const { causeOfWait, contents } = this.#moved.at(-1)!;
      if (causeOfWait && contents.size > 0 && backlogOf(causeOfWait)!.isOverfull) return contents.newest;
      this.#moved.pop();
    }
    return undefined;
  }

  /** The resource because of which a call waits. */
  causeOf(permit: Permit): Resource {
    return this.#leafOf(permit).causeOfWait!;
  }

  /** A clock that runs while a call waits because of `resource`. */
  clockOf(permit: Permit, resource: Resource): Clock {
    return this.#leafOf(permit).clockFor(resource);
  }

  #leafOf(permit: Permit): Line {
    return this.#places.get(permit)!.leaf;
  }

  #releaseHeldLines(): void {
    while (this.#changed.length > 0) {
      const resource = this.#changed.pop()!;
      const line = resource.queued > 0 ? backlogOf(resource)!.held.first! : undefined;
      // Updating the line puts its resource back on the list, so the next held line has its turn.
      if (line && !line.isBlocked) this.#updatePath(line);
      else resource.watchForRoom?.(line?.backlog.roomNeededBy(line.first!));
    }
  }

  /** Updates `start` and then each of its ancestors. */
  #updatePath(start: Line | undefined): void {
    for (let line = start; line; line = line.parent) {
      const { held: wasHeld, first: firstBefore } = line;
      line.update();
      if (wasHeld || line.held) this.#changed.push(line.resource);
      if (line.held === wasHeld) continue;
      // Calls reach a line at the top only by moving there from below, which is already on the list.
      if (line.parent) this.#moved.push(line);
      if (line.held && line.first === firstBefore) this.#noteLostTurn(line.first!, line.backlog);
    }
  }

  /** `permit` had been let through by a resource that now blocks it. */
  #noteLostTurn(permit: Permit, { lastGranted }: Backlog<Line>): void {
    if (!lastGranted || !precedes(permit, lastGranted)) return;
    const place = this.#places.get(permit)!;
    place.timesOvertaken++;
    if (place.timesOvertaken < MAX_TIMES_OVERTAKEN) return;
    // A running call may never give its slot back. While this one lacks a slot, no quota lies idle for its sake.
    const lackedSlots = permit.claims.filter(({ resource, cost }) => resource.end && !resource.hasRoom(cost));
    for (const { resource } of lackedSlots.length > 0 ? lackedSlots : permit.claims) {
      backlogOf(resource)!.keepFor(permit);
    }
  }

  /** The last of the lines that exist on the path of a call. */
  #deepestLineOf(permit: Permit): Line | undefined {
    let line: Line | undefined;
    for (const resource of pathOf(permit)) {
      const child = this.#childrenOf(line).lines.get(resource);
      if (!child) break;
      line = child;
    }
    return line;
  }

  /** `line` must not be a leaf. `undefined` stands for the root. */
  #childrenOf(line: Line | undefined): Branches {
    return line ? line.contents as Branches : this.#root;
  }

  /** Finds or makes the lines for the resources of a call, and returns the last. */
  #leafFor(permit: Permit): Line {
    const resources = pathOf(permit);
    let line: Line | undefined;
    for (const resource of resources) {
      const siblings = this.#childrenOf(line);
      const isLeaf = resource === resources.at(-1);
      line = siblings.lines.get(resource) ?? this.#addLine(resource, line, siblings, isLeaf);
    }
    return line!;
  }

  #addLine(resource: Resource, parent: Line | undefined, siblings: Branches, isLeaf: boolean): Line {
    const backlog = backlogOf(resource) ?? new Backlog<Line>(resource, this.#dispatcher);
    resource.queue = backlog;
    const line = new Line(backlog, parent, siblings, isLeaf ? new Waiters() : new Branches());
    backlog.lines.add(line);
    siblings.lines.set(resource, line);
    return line;
  }

  /** Removes an empty line, and each ancestor that has no other. */
  #prune(line: Line): void {
    const { resource, backlog, parent, siblings } = line;
    siblings.lines.delete(resource);
    backlog.lines.remove(line);
    if (backlog.lines.size === 0) resource.queue = undefined;
    if (parent && siblings.lines.size === 0) this.#prune(parent);
  }
}
