import type { CancelSource } from "../../core/cancel_source.ts";
import type { Outcome } from "../../core/outcome.ts";
import { type Caller, hasBody, isStreamed, isTaken, readerOf, release } from "./body.ts";
import { directRead } from "./direct_read.ts";
import { isBeingJudged } from "./judging.ts";
import { SharedBody } from "./shared_body.ts";

/** What is known of the request behind a response. */
export interface Connection {
  /** It aborts the request, if that has a signal. */
  readonly source: CancelSource | undefined;
  readonly allowsDirectRead: boolean;
}

/**
 * Owns the responses of one call and of the calls that joined it. Each is delivered or released, whichever layer drops
 * it and however late it comes: what is still here when the last caller has its answer is released then.
 */
export class Exchange {
  /** The attempt that a pending retry is to replace. It is the answer if that retry is never sent. */
  previous: Outcome | undefined;
  /** The responses in its charge. */
  readonly #held = new Map<Response, Connection>();
  #callers = 1;
  #body: SharedBody | undefined;

  /** Adds a caller. Each, the first too, must end with {@linkcode deliver} or {@linkcode leave}, once. */
  join(): this {
    this.#callers++;
    return this;
  }

  /** Takes charge of a response that has just arrived for a caller who still waits. */
  hold(response: Response, connection: Connection): void {
    this.#held.set(response, connection);
  }

  /** Releases the response of `outcome` now, if it has one that is held here. */
  discard(outcome: Outcome | undefined): void {
    if (outcome?.status !== "fulfilled") return;
    const response = outcome.value as Response;
    if (this.#held.delete(response)) release(response);
  }

  /** Says that a retry is being sent, so that the attempt before it cannot be the answer any more. */
  dropPrevious(): void {
    this.discard(this.previous);
    this.previous = undefined;
  }

  /** Answers one caller with a `Response` of its own: the runtime's, where there is nothing to share or to stop. */
  deliver(response: Response, caller: Caller | undefined): Response {
    try {
      const isLast = this.#callers === 1;
      // The body is looked at last: on Deno and Bun that alone makes it slower to read, as the benchmark shows.
      if (this.#body || ((caller || !isLast) && hasBody(response))) {
        const { source, allowsDirectRead } = this.#held.get(response) ?? {};
        const direct = allowsDirectRead && isLast && caller && source
          ? directRead(response, source, caller)
          : undefined;
        this.#held.delete(response);
        this.#body ??= new SharedBody(() => readerOf(response), source);
        return this.#body.respond(response, caller, direct);
      }
      // A test's mock of a response may have no `clone`.
      if (!isLast && !isTaken(response) && typeof response.clone === "function") return response.clone();
      this.#held.delete(response);
      return response;
    } finally {
      this.leave();
    }
  }

  leave(): void {
    this.#callers--;
    if (this.#callers > 0) return;
    for (const [response, { source }] of this.#held) {
      release(response);
      // A predicate that reads a clone keeps the connection open until the request is aborted. A body that we
      // cannot read is spared: node-fetch would raise the abort as an uncaught error.
      if (isBeingJudged(response) && isStreamed(response)) source?.abort();
    }
    this.#held.clear();
    this.#body?.seal();
  }
}
