import { type Commands, commandsOf } from "./commands.ts";
import { isUnknownScript } from "./faults.ts";
import { PendingCommands } from "./pending_commands.ts";
import type { Script } from "./script.ts";
import { sha1 } from "./sha1.ts";

/** What is known of one script on one client. */
interface Loaded {
  readonly digest: string;
  /** How often its source has been sent. */
  timesSent: number;
}

/** A command that still meets NOSCRIPT after this many tries sends the source itself. */
const MAX_TRIES_BY_DIGEST = 3;

/** One client, and what all the guards on it must know together: its backlog, and the scripts that it has sent. */
export class Connection {
  readonly commands: Commands;
  readonly pending: PendingCommands = new PendingCommands();
  readonly #scripts = new Map<Script, Loaded>();

  constructor(commands: Commands) {
    this.commands = commands;
  }

  /**
   * Runs a script by its digest. If Redis lacks it, one command sends the source: the others follow that one on the
   * connection, and so need only try again. `mayResend` hears of each NOSCRIPT, and says whether to go on.
   */
  async evaluate(script: Script, keys: string[], args: string[], mayResend: () => boolean): Promise<unknown> {
    const loaded = this.#loadedOf(script);
    for (let tries = 0; tries < MAX_TRIES_BY_DIGEST; tries++) {
      const { timesSent } = loaded;
      try {
        return await replyTo(this.commands.evalSha(loaded.digest, keys, args));
      } catch (error) {
        if (!isUnknownScript(error) || !mayResend()) throw error;
      }
      if (loaded.timesSent === timesSent) break;
    }
    return await this.#sendSource(script, keys, args);
  }

  /** As {@linkcode evaluate}, for a command that later ones must not overtake. Its first use sends the source. */
  evaluateInOrder(script: Script, keys: string[], args: string[]): Promise<unknown> {
    const isFirstUse = this.#loadedOf(script).timesSent === 0;
    return isFirstUse ? this.#sendSource(script, keys, args) : this.evaluate(script, keys, args, () => true);
  }

  async #sendSource(script: Script, keys: string[], args: string[]): Promise<unknown> {
    this.#loadedOf(script).timesSent++;
    return await replyTo(this.commands.eval(script.source, keys, args));
  }

  #loadedOf(script: Script): Loaded {
    const loaded = this.#scripts.get(script) ?? { digest: sha1(script.source), timesSent: 0 };
    this.#scripts.set(script, loaded);
    return loaded;
  }
}

/** A client that takes callbacks returns no promise, and its result must not pass for a reply. */
export function replyTo(sent: Promise<unknown>): Promise<unknown> {
  if (typeof sent?.then !== "function") throw new TypeError("The client returned no promise");
  return sent;
}

const connections = /* @__PURE__ */ new WeakMap<object, Connection>();

/** The one connection of `client`, however many stores use it. It throws for a client that cannot be used. */
export function connectionOf(client: object, name: string): Connection {
  const connection = connections.get(client) ?? new Connection(commandsOf(client, name));
  connections.set(client, connection);
  return connection;
}
