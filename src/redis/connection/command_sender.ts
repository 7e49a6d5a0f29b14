import { StoreError } from "../../core/errors.ts";
import { follow, host, isLostRequest } from "../../internal/host.ts";
import { List, type ListItem } from "../../internal/list.ts";
import type { Connection } from "./connection.ts";
import { type FaultKind, kindOf, messageOf } from "./faults.ts";
import { Watchdog } from "./watchdog.ts";

/** One command, and what is to happen when it ends. Exactly one of the three handlers runs. */
export interface Command {
  /** What {@linkcode weightOf} gives for it. That is asked as it is sent, when more may be known of its reply. */
  weigh(): number;
  /** Hands it to the client. Before it tries again it must call `mayResend`, and give up if that says no. */
  send(mayResend: () => boolean): Promise<unknown>;
  onReply(reply: unknown): void;
  /** It may have run all the same, or may yet, when a paused server wakes or the client's offline queue is sent. */
  onFailure(error: StoreError, kind: FaultKind): void;
  /** A serverless host has cut off the request that sent it, which says nothing about Redis. */
  onLost(error: unknown): void;
}

/** This many characters of a value weigh as much as one job. */
const LENGTH_PER_JOB = 8_000;

/** How much of Redis's time a command takes, that is for `count` jobs or entries with values of `length` in all. */
export function weightOf(count: number, length: number = 0): number {
  return count + Math.floor(length / LENGTH_PER_JOB);
}

interface Unsent extends ListItem<Unsent> {
  readonly command: Command;
}

/**
 * Sends the commands of one guard, under its time limit. A burst is given to the client a part at a time: some clients
 * would write it all, and Redis work through it all, before the first reply, and the user's own commands would wait.
 */
export class CommandSender {
  readonly #connection: Connection;
  readonly #timeout: number;
  readonly #watchdog: Watchdog;
  readonly #unsent = new List<Unsent>();
  /** The sum of the weights of the commands that the client has. */
  #inFlight = 0;

  constructor(connection: Connection, timeout: number) {
    this.#connection = connection;
    this.#timeout = timeout;
    this.#watchdog = new Watchdog(timeout, connection.pending);
  }

  /** For a command that nobody waits for. Its answer still shows that the commands behind it are getting nearer. */
  sendUntimed(send: () => Promise<unknown>): Promise<unknown> {
    const noteAnswer = this.#connection.pending.addUntimed();
    return send().finally(noteAnswer);
  }

  send(command: Command): void {
    this.#unsent.add({ command, previousItem: undefined, nextItem: undefined });
    this.#sendNext();
  }

  #sendNow(command: Command): void {
    // On a serverless host a command ends with its request, and so must its timer.
    const watchdog = host ? new Watchdog(this.#timeout, this.#connection.pending) : this.#watchdog;
    const onSilence = (): void => {
      end(false);
      this.#fail(command, new StoreError(`Redis did not answer within ${this.#timeout} ms`), "silence");
    };
    let stopWatching = watchdog.watch(onSilence);
    let hasEnded = false;
    const weight = command.weigh();
    this.#inFlight += weight;

    /** Returns whether the command was still waiting. */
    const end = (wasAnswered: boolean): boolean => {
      if (hasEnded) return false;
      hasEnded = true;
      this.#inFlight -= weight;
      stopWatching(wasAnswered);
      return true;
    };
    const mayResend = (): boolean => {
      if (hasEnded) return false;
      stopWatching(true);
      stopWatching = watchdog.watch(onSilence);
      return true;
    };

    follow(command.send(mayResend), (reply) => {
      if (!end(true)) return;
      this.#sendNext();
      command.onReply(reply);
    }, (cause) => {
      if (!end(!isLostRequest(cause))) return;
      if (isLostRequest(cause)) {
        this.#sendNext();
        command.onLost(cause);
      } else {
        this.#fail(command, new StoreError(`Redis failed: ${messageOf(cause)}`, { cause }), kindOf(cause));
      }
    });
  }

  #sendNext(): void {
    while (this.#unsent.size > 0 && this.#inFlight < this.#connection.commands.maxInFlight) this.#sendNow(this.#take());
  }

  #take(): Command {
    const first = this.#unsent.first!;
    this.#unsent.remove(first);
    return first.command;
  }

  /** Commands that have yet to be sent must not wait for a Redis that is down. One that takes no writes still reads. */
  #fail(command: Command, error: StoreError, kind: FaultKind): void {
    const failed = [command];
    if (kind === "noWrites") this.#sendNext();
    else while (this.#unsent.size > 0) failed.push(this.#take());
    for (const each of failed) each.onFailure(error, kind);
  }
}
