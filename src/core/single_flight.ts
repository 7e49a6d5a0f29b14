import type { Run } from "./layer.ts";
import { onAbort, type Scope } from "./cancel_signal.ts";
import type { Token } from "./cancel_source.ts";

/**
 * One piece of work and the callers who share it. It stands in `flights` under its key until it settles, its last
 * caller leaves, or a reset or a successor takes its place; after that it still answers those who have joined.
 */
export interface Flight {
  readonly promise: Promise<unknown>;
  /** What stops the work. Work whose first caller can never leave needs none. */
  token: Token | undefined;
  /** Adds a caller. One with no scope never leaves, and gets the shared promise itself. */
  join(scope?: Scope): Promise<unknown>;
  /** Starts the work. Its outcome goes to `finish`, or is dropped if `token` has been aborted by then. */
  run(next: Run, self: unknown, args: unknown[], finish?: Flight["settle"]): void;
  settle(failed: boolean, outcome: unknown): void;
}

export function createFlight(flights: Map<unknown, Flight>, key: unknown, token?: Token): Flight {
  let resolve: (value: unknown) => void;
  let reject: (error: unknown) => void;
  let callers = 0;
  /** How to answer each caller who may leave. They do not wait on `promise`, which would hold on to those who left. */
  let answers: Set<() => void> | undefined;

  const detach = () => flights.get(key) === flight && flights.delete(key);

  const joinUntilAborted = (scope: Scope) =>
    new Promise((resolve, reject) => {
      const answer = () => {
        unlisten();
        resolve(flight.promise);
      };
      const unlisten = onAbort(scope, () => {
        answers!.delete(answer);
        reject(scope.reason);
        if (--callers) return;
        detach();
        flight.token!.abort(scope.reason);
      });
      // They take up its outcome a microtask late, and on Deno many unhandled rejections at once take quadratic time.
      if (!answers) flight.promise.catch(() => {});
      (answers ??= new Set()).add(answer);
    });

  const flight: Flight = {
    promise: new Promise((onValue, onError) => {
      resolve = onValue;
      reject = onError;
    }),
    token,
    join(scope) {
      callers++;
      return scope ? joinUntilAborted(scope) : flight.promise;
    },
    run(next, self, args, finish = flight.settle) {
      const { token } = flight;
      next(self, args, token).then(
        (value) => token?.aborted || finish(false, value),
        (error) => token?.aborted || finish(true, error),
      );
    },
    settle(failed, outcome) {
      detach();
      (failed ? reject : resolve)(outcome);
      answers?.forEach((answer) => answer());
    },
  };
  flights.set(key, flight);
  return flight;
}
