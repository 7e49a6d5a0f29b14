import { now, startTimer } from "../internal/clock.ts";
import { StoreError } from "../core/errors.ts";
import { type Emit, emitter, type EventOptions, type GuardName } from "../core/events.ts";
import type { Commands } from "./client.ts";
import type { Codec } from "./cacher/codec.ts";
import { namespaceOf } from "./names.ts";
import { digestOf, type Script } from "./script.ts";

/** What the guards of one `createRedisGuards` have in common. */
export interface Store {
  readonly commands: Commands;
  readonly prefix: string;
  readonly timeout: number;
  readonly lease: number;
  readonly whenDown: "local" | "reject";
  readonly codec: Codec;
}

/** For how many ms Redis is left alone after an error that came at once. */
const REST = 250;

/** How often, in ms, one command is let through although a ping is unanswered: its connection may be dead for good. */
const SECOND_OPINION = 5_000;

const PING: Script = { source: "return 1" };

/**
 * One guard's way to Redis. It bounds every command, and after a failure turns commands away at once until Redis
 * answers again. Each guard has its own, since in a cluster one node may be down while the others serve.
 */
export class Link {
  readonly store: Store;
  /** How the guard's keys begin. */
  readonly namespace: string;
  readonly emit: Emit;
  /** How many ms pass between renewals, so that a lease survives the loss of one. */
  readonly renewal: number;
  /** Hears that an outage is over. */
  onRecovery: (() => void) | undefined;
  /** The failure that began the present outage. */
  #outage: StoreError | undefined;
  #retryAt = 0;
  #ping: Promise<unknown> | undefined;
  #pingedAt = 0;

  constructor(store: Store, guard: GuardName, options: EventOptions & { name: string }) {
    this.store = store;
    this.namespace = namespaceOf(store.prefix, guard, options.name);
    this.emit = emitter(guard, options);
    this.renewal = store.lease / 3;
  }

  get down(): boolean {
    return !!this.#outage;
  }

  /**
   * Runs `script`, or rejects with `StoreError`. `onDoubt` hears of a failure after the command was handed to the
   * client: it may have run, or may yet, when a paused server wakes or the client's offline queue is sent.
   */
  run(script: Script, keys: string[], args: string[], onDoubt?: () => void): Promise<unknown> {
    if (this.#outage) {
      if (now() < this.#retryAt) return Promise.reject(this.#outage);
      if (this.#ping) this.#retryAt = now() + SECOND_OPINION;
    }
    return this.insist(script, keys, args, onDoubt);
  }

  /** As {@linkcode run}, but it tries even during an outage. */
  insist(script: Script, keys: string[], args: string[], onDoubt?: () => void): Promise<unknown> {
    const { commands, timeout } = this.store;
    return new Promise((resolve, reject) => {
      let over = false;
      const fail = (cause: unknown, silent?: boolean) => {
        if (over) return;
        over = true;
        cancel();
        onDoubt?.();
        const problem = silent ? `did not answer within ${timeout} ms` : `failed: ${messageOf(cause)}`;
        const error = new StoreError(`Redis ${problem}`, silent ? undefined : { cause });
        reject(error);
        this.#goDown(error, silent);
      };
      const succeed = (reply: unknown) => {
        if (over) return;
        over = true;
        cancel();
        if (this.#outage) this.#recover();
        resolve(reply);
      };
      // In two legs: a blocked event loop uses up only the first, and the reply that it held back is still read.
      let cancel = startTimer(() => cancel = startTimer(() => fail(undefined, true), timeout * 0.2), timeout * 0.8);
      const sendSource = () => this.#send(script, keys, args).then(succeed, fail);
      const digest = digestOf(script);
      if (!digest) return void sendSource();
      try {
        commands.evalSha(digest, keys, args).then(succeed, (error) => {
          if (!over && messageOf(error).startsWith("NOSCRIPT")) sendSource();
          else fail(error);
        });
      } catch (error) {
        fail(error);
      }
    });
  }

  /**
   * Gives something back, with nobody waiting for the outcome. The client sends it after the commands before it, so it
   * undoes even one that runs late. If it is lost, a lease runs out instead.
   */
  post(script: Script, keys: string[], args: string[]): void {
    this.#send(script, keys, args).catch(() => {});
  }

  /** It rejects, too, for a client that returns no promise, as a pipeline or one in callback mode does. */
  #send({ source }: Script, keys: string[], args: string[]): Promise<unknown> {
    return new Promise((resolve, reject) => this.store.commands.eval(source, keys, args).then(resolve, reject));
  }

  #goDown(error: StoreError, silent: boolean | undefined): void {
    const began = !this.#outage;
    this.#outage ??= error;
    if (!this.#ping) this.#retryAt = now() + REST;
    if (silent && (!this.#ping || now() - this.#pingedAt >= SECOND_OPINION)) this.#watch();
    if (began) this.emit?.({ type: "storeDown", error });
  }

  /** Leaves a ping with the client, which answers it when Redis is back. So recovery needs no timer and no caller. */
  #watch(): void {
    const sent = this.#pingedAt = now();
    const ping = this.#ping = this.#send(PING, [this.namespace], []);
    this.#retryAt = sent + SECOND_OPINION;
    const hear = (answered: boolean) => {
      if (this.#ping !== ping) return;
      // A Redis that is merely too slow would otherwise be trusted again, and cost every call its timeout.
      if (now() - sent > this.store.timeout) return this.#watch();
      if (answered) return this.#recover();
      this.#ping = undefined;
      this.#retryAt = now() + REST;
    };
    ping.then(() => hear(true), () => hear(false));
  }

  #recover(): void {
    this.#outage = this.#ping = undefined;
    this.onRecovery?.();
  }
}

function messageOf(error: unknown): string {
  return String((error as Error | undefined)?.message || error);
}
