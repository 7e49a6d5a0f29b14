import type { Channel, Listener, Subscription } from "./subscription.ts";

/** Hands each message on this process's own channel to the waiter that it names: it is that one's turn to ask again. */
export class WakeUps implements Listener {
  readonly onRefused: (reason: string) => void;
  readonly #subscription: Subscription;
  readonly #channel: Channel;
  readonly #waiters = new Map<string, () => void>();

  constructor(subscription: Subscription, channel: string, onRefused: (reason: string) => void) {
    this.onRefused = onRefused;
    this.#subscription = subscription;
    this.#channel = subscription.listen(channel, this);
  }

  /** Whether a waiter can count on being woken, at least by processes that send messages. */
  get isLive(): boolean {
    return this.#subscription.isLive(this.#channel);
  }

  /** Call it before the command that takes the place `id`, whose reply may come after the message. */
  add(id: string, wake: () => void): void {
    this.#waiters.set(id, wake);
  }

  delete(id: string): void {
    this.#waiters.delete(id);
  }

  onMessage(id: string): void {
    this.#waiters.get(id)?.();
  }
}
