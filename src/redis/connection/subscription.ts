import { invalid } from "../../internal/check.ts";
import { WeakList } from "../../internal/weak_list.ts";
import { hasMethod, refuseLegacyMode } from "./commands.ts";
import { isLasting, messageOf } from "./faults.ts";

/** What the two families of clients have, between them. */
interface SubscriberClient {
  subscribe(channel: string, listener?: (message: string) => void): Promise<unknown>;
  on(event: string, listener: (channel: string, message: string) => void): unknown;
  /** Of `redis`. */
  readonly isReady?: boolean;
  /** Of `ioredis` and `iovalkey`. */
  readonly status?: string;
  readonly isCluster?: boolean;
}

/** One who hears the messages of a channel. */
export interface Listener {
  onMessage(message: string): void;
  /** Hears that messages may have been missed. */
  onGap?(): void;
  /** Hears that Redis has refused the subscription for good. */
  onRefused?(reason: string): void;
}

/** One channel. It holds its listeners weakly, since the client outlives any guard. */
export class Channel {
  readonly listeners: WeakList<Listener> = new WeakList();
  /** Whether Redis has confirmed the subscription on the present connection. */
  isConfirmed = false;

  readonly deliver = (message: string): void => {
    for (const listener of this.listeners.alive()) listener.onMessage(String(message));
  };

  setConfirmed(isConfirmed: boolean): void {
    this.isConfirmed = isConfirmed;
    for (const listener of this.listeners.alive()) listener.onGap?.();
  }
}

/** The user's second connection, and the channels that the guards hear on it. */
export class Subscription {
  /** Any cluster client, and `createSentinel` of `redis`, subscribe on a hidden connection and report no drops. */
  readonly hidesDrops: boolean;
  readonly #client: SubscriberClient;
  readonly #isNodeRedis: boolean;
  readonly #channels = new Map<string, Channel>();
  /** Counts the drops, so that a confirmation from before one is ignored. */
  #drops = 0;

  constructor(client: SubscriberClient) {
    this.#client = client;
    this.#isNodeRedis = hasMethod(client, "pSubscribe");
    this.hidesDrops = client.isCluster || hasMethod(client, "getSlotMaster") || hasMethod(client, "getMasterNode");
    if (!this.#isNodeRedis) client.on("message", (name, message) => this.#channels.get(name)?.deliver(message));
    // It does not listen for "error": that would silence the errors of a client whose user has no listener.
    for (const event of ["close", "reconnecting", "end"]) client.on(event, () => this.#noteDrop());
    client.on("ready", () => {
      this.#noteDrop();
      for (const [name, channel] of this.#channels) this.#subscribe(name, channel);
    });
  }

  /** Whether every message on `channel` is being heard. */
  isLive(channel: Channel): boolean {
    // A client changes its state before it tells its listeners.
    const { isReady = true, status = "ready" } = this.#client;
    return channel.isConfirmed && isReady && status === "ready";
  }

  /** Has `listener` hear a channel, for as long as something else keeps it alive. */
  listen(name: string, listener: Listener): Channel {
    const known = this.#channels.get(name);
    const channel = known ?? new Channel();
    channel.listeners.add(listener);
    this.#channels.set(name, channel);
    // Before it is ready, a subscription would make ioredis connect, or break its handshake.
    const { status = "ready" } = this.#client;
    if (!known && status === "ready") this.#subscribe(name, channel);
    return channel;
  }

  #noteDrop(): void {
    this.#drops++;
    for (const channel of this.#channels.values()) channel.setConfirmed(false);
  }

  async #subscribe(name: string, channel: Channel): Promise<void> {
    const drops = this.#drops;
    try {
      await (this.#isNodeRedis ? this.#client.subscribe(name, channel.deliver) : this.#client.subscribe(name));
      if (drops === this.#drops) channel.setConfirmed(true);
    } catch (error) {
      // A client that has yet to connect says that it is closed. It is asked again when it is ready.
      if (this.#client.isReady === false || !isLasting(error)) return;
      for (const listener of channel.listeners.alive()) listener.onRefused?.(messageOf(error));
    }
  }
}

export function checkSubscriber(value: unknown, name: string): void {
  if (!["subscribe", "on", "eval"].every((method) => hasMethod(value, method))) {
    invalid(value, name, "a client from redis, @redis/client, ioredis or iovalkey, and no pool");
  }
  refuseLegacyMode(value as object, name);
}

const subscriptions = /* @__PURE__ */ new WeakMap<object, Subscription>();

/** The one subscription of a checked `client`, however many stores use it. */
export function subscriptionOf(client: object): Subscription {
  const subscription = subscriptions.get(client) ?? new Subscription(client as SubscriberClient);
  subscriptions.set(client, subscription);
  return subscription;
}
