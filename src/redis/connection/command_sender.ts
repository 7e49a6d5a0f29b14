import { StoreError } from "../../core/errors.ts";
import { follow, isLostRequest } from "../../internal/host.ts";
import type { Connection } from "./connection.ts";
import { type FaultKind, kindOf, messageOf } from "./faults.ts";
import { PendingCommands, startTimeLimit } from "./time_limit.ts";

/** One command, and what is to happen when it ends. Exactly one of the three handlers runs. */
export interface Command {
  /** Hands it to the client. Before it tries again it must call `mayResend`, and give up if that says no. */
  send(mayResend: () => boolean): Promise<unknown>;
  onReply(reply: unknown): void;
  /** It may have run all the same, or may yet, when a paused server wakes or the client's offline queue is sent. */
  onFailure(error: StoreError, kind: FaultKind): void;
  /** A serverless host has cut off the request that sent it, which says nothing about Redis. */
  onLost(error: unknown): void;
}

/** Sends the commands of one guard, under its time limit. */
export class CommandSender {
  readonly #connection: Connection;
  readonly #timeout: number;
  /** On a cluster the client's oldest command may be stuck on another node, so the guard's own are watched too. */
  readonly #pending: PendingCommands;
  /** They wait until the client may be given more. */
  readonly #unsent = new Set<Command>();
  #inFlight = 0;

  constructor(connection: Connection, timeout: number) {
    this.#connection = connection;
    this.#timeout = timeout;
    this.#pending = new PendingCommands(connection.clock);
  }

  /** For a command that nobody waits for. Its answer still shows that the commands behind it are getting nearer. */
  sendUntimed(send: () => Promise<unknown>): Promise<unknown> {
    const noteAnswer = this.#connection.pending.addUntimed();
    return send().finally(noteAnswer);
  }

  send(command: Command): void {
    const { maxInFlight = Infinity } = this.#connection.commands;
    if (this.#inFlight < maxInFlight) this.#sendNow(command);
    else this.#unsent.add(command);
  }

  #sendNow(command: Command): void {
    this.#inFlight++;
    const { clock, pending } = this.#connection;
    let removers = [pending.add(), this.#pending.add()];
    let hasEnded = false;

    /** Returns whether the command was still waiting. */
    const end = (wasAnswered: boolean): boolean => {
      if (hasEnded) return false;
      hasEnded = true;
      this.#inFlight--;
      cancelTimeLimit();
      for (const remove of removers) remove(wasAnswered);
      return true;
    };
    const mayResend = (): boolean => {
      if (hasEnded) return false;
      for (const remove of removers) remove(true);
      removers = [pending.add(), this.#pending.add()];
      return true;
    };
    const onSilence = (): void => {
      if (end(false)) this.#fail(command, new StoreError(`Redis did not answer within ${this.#timeout} ms`), "silence");
    };
    const advancedAt = (): number => Math.max(pending.advancedAt, this.#pending.advancedAt);
    const cancelTimeLimit = startTimeLimit(onSilence, this.#timeout, clock, advancedAt);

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
    for (const command of this.#unsent) {
      this.#unsent.delete(command);
      return this.#sendNow(command);
    }
  }

  /** Commands that have yet to be sent must not wait for a Redis that is down. One that takes no writes still reads. */
  #fail(command: Command, error: StoreError, kind: FaultKind): void {
    const failed = [command];
    if (kind === "noWrites") this.#sendNext();
    else for (const unsent of this.#unsent) failed.push(unsent);
    for (const each of failed) {
      this.#unsent.delete(each);
      each.onFailure(error, kind);
    }
  }
}
