import type { EventOptions } from "../core/events.ts";
import type { Codec } from "../core/sharing.ts";
import { EXACT_JSON } from "./cacher/codec.ts";
import type { Connection } from "./connection/connection.ts";
import { type Subscription, subscriptionOf } from "./connection/subscription.ts";
import { WakeUps } from "./connection/wake_ups.ts";
import { processId, wakeChannelOf } from "./names.ts";
import type { RedisGuardsOptions } from "./options.ts";

/** What the guards of one `createRedisGuards` have in common: its clients, and its options with their defaults. */
export class Store {
  readonly connection: Connection;
  readonly prefix: string;
  readonly timeout: number;
  readonly lease: number;
  /** How many ms pass between renewals, so that a lease survives the loss of one. */
  readonly renewalInterval: number;
  readonly replicas: number;
  readonly whenDown: "local" | "reject";
  readonly codec: Codec;
  readonly onEvent: EventOptions["onEvent"];
  readonly onRecover: (() => unknown) | undefined;
  /** How the channel of each process begins. */
  readonly wakeChannel: string;
  /** These two are there if there is a `subscriber`. */
  readonly subscription: Subscription | undefined;
  readonly wakeUps: WakeUps | undefined;
  #hasWarned = false;

  /** `options` must be checked. */
  constructor(connection: Connection, options: RedisGuardsOptions) {
    this.connection = connection;
    this.prefix = options.prefix;
    this.timeout = options.timeout ?? 250;
    this.lease = options.lease ?? 10_000;
    this.renewalInterval = this.lease / 3;
    this.replicas = options.replicas ?? 1;
    this.whenDown = options.whenDown ?? "local";
    this.codec = options.codec ?? EXACT_JSON;
    this.onEvent = options.onEvent;
    this.onRecover = options.onRecover;
    this.wakeChannel = wakeChannelOf(this.prefix);
    this.subscription = options.subscriber && subscriptionOf(options.subscriber);
    this.wakeUps = this.subscription &&
      new WakeUps(this.subscription, this.wakeChannel + processId(), (reason) => this.warnOfSubscriber(reason));
  }

  /** Tells the console of a fault that nothing else would show. Only the first is told. */
  warnOnce(message: string): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    console.warn(`@aid/async/redis: ${message}`);
  }

  /** No event tells of this, since it is no outage. */
  warnOfSubscriber(reason: string): void {
    this.warnOnce(`The subscriber was refused, so waiters poll and local tiers are bypassed. ${reason}`);
  }
}
