import { StoreError } from "../core/errors.ts";
import { type Emit, emitter, type EventOptions, type GuardName } from "../core/events.ts";
import { type Clock, GuardClock } from "../internal/clock.ts";
import { keptAlive } from "../internal/host.ts";
import { markHandled } from "../internal/promises.ts";
import { type Cancel, startTimer } from "../internal/timers.ts";
import { namespaceOf } from "./names.ts";
import { OutageMonitor } from "./outage_monitor.ts";
import { digestOf, type Script } from "./script.ts";
import type { Store } from "./store.ts";

const PING: Script = { source: "return 1" };

/**
 * Runs the scripts of one guard. It gives every command a time limit, and during an outage turns commands away at once.
 * Each guard has its own, since in a cluster one node may be down while the others serve.
 */
export class ScriptRunner {
  readonly store: Store;
  /** How the guard's keys begin. */
  readonly namespace: string;
  readonly emit: Emit;
  /** How many ms pass between renewals, so that a lease survives the loss of one. */
  readonly renewalInterval: number;
  readonly clock: Clock = new GuardClock();
  readonly outage: OutageMonitor;

  constructor(store: Store, guard: GuardName, options: EventOptions & { name: string }) {
    this.store = store;
    this.namespace = namespaceOf(store.prefix, guard, options.name);
    this.emit = emitter(guard, options);
    this.renewalInterval = store.lease / 3;
    this.outage = new OutageMonitor(this.clock, () => this.#sendSource(PING, [this.namespace], []), store.timeout);
  }

  /**
   * Runs `script`, or rejects with `StoreError`. `onUncertain` hears of a failure after the command was handed to the
   * client: it may have run, or may yet, when a paused server wakes or the client's offline queue is sent.
   */
  run(script: Script, keys: string[], args: string[], onUncertain?: () => void): Promise<unknown> {
    const error = this.outage.refuseCommand();
    return error ? Promise.reject(error) : this.runEvenIfDown(script, keys, args, onUncertain);
  }

  /** As {@linkcode run}, but it tries during an outage too. */
  runEvenIfDown(script: Script, keys: string[], args: string[], onUncertain?: () => void): Promise<unknown> {
    return keptAlive(this.#runWithTimeLimit(script, keys, args, onUncertain));
  }

  #runWithTimeLimit(script: Script, keys: string[], args: string[], onUncertain?: () => void): Promise<unknown> {
    const { commands, timeout } = this.store;
    return new Promise((resolve, reject) => {
      let settled = false;
      const succeed = (reply: unknown) => {
        if (settled) return;
        settled = true;
        cancelTimeLimit();
        this.outage.noteSuccess();
        resolve(reply);
      };
      const fail = (error: StoreError, kind: "error" | "silence") => {
        if (settled) return;
        settled = true;
        cancelTimeLimit();
        onUncertain?.();
        reject(error);
        if (this.outage.noteFailure(error, kind)) this.emit?.({ type: "storeDown", error });
      };
      const onError = (cause: unknown) => fail(new StoreError(`Redis failed: ${messageOf(cause)}`, { cause }), "error");
      const onSilence = () => fail(new StoreError(`Redis did not answer within ${timeout} ms`), "silence");
      const cancelTimeLimit = startTimeLimit(onSilence, timeout);

      const sendSource = () => this.#sendSource(script, keys, args).then(succeed, onError);
      const digest = digestOf(script);
      if (!digest) {
        sendSource();
        return;
      }
      try {
        commands.evalSha(digest, keys, args).then(succeed, (error) => {
          if (!settled && messageOf(error).startsWith("NOSCRIPT")) sendSource();
          else onError(error);
        });
      } catch (error) {
        onError(error);
      }
    });
  }

  /**
   * Runs a script that releases a lock, a slot or a place in line, with nobody waiting for the outcome. The client
   * sends it after the commands before it, so it undoes even one that runs late. If it is lost, a lease runs out
   * instead.
   */
  runInBackground(script: Script, keys: string[], args: string[]): void {
    markHandled(keptAlive(this.#sendSource(script, keys, args)));
  }

  /** It rejects, too, for a client that returns no promise, as a pipeline or one in callback mode does. */
  #sendSource({ source }: Script, keys: string[], args: string[]): Promise<unknown> {
    return new Promise((resolve, reject) => this.store.commands.eval(source, keys, args).then(resolve, reject));
  }
}

/**
 * Waits `ms` in two timers, one after the other. A blocked event loop uses up only the first, so a reply that it held
 * back is read before the second ends.
 */
function startTimeLimit(callback: () => void, ms: number): Cancel {
  let cancel = startTimer(() => {
    cancel = startTimer(callback, ms * 0.2);
  }, ms * 0.8);
  return () => cancel();
}

function messageOf(error: unknown): string {
  return String((error as Error | undefined)?.message || error);
}
