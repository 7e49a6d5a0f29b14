import { startTimer } from "../../internal/timers.ts";
import { type BodyReader, cancel } from "./body.ts";

/**
 * A reader whose reads wait at most `ms`. Time runs only while a read is pending, so a slow consumer is no stall. A
 * read that is late fails with what `onStall` returns, and `reader` is cancelled.
 */
export function timedReader(reader: BodyReader, ms: number, onStall: () => Error): BodyReader {
  let stall: Error | undefined;

  /** A cancelled `reader` ends as if the body were complete. After a stall, that end must be an error. */
  function unlessStalled<Result>(result: Result): Result {
    if (stall) throw stall;
    return result;
  }

  function giveUp(): void {
    stall = onStall();
    cancel(reader, stall);
  }

  return {
    read(): ReturnType<BodyReader["read"]> {
      const reading = reader.read();
      const cancelTimer = startTimer(giveUp, ms);
      return reading.finally(cancelTimer).then(unlessStalled);
    },
    cancel: (reason) => reader.cancel(reason),
    get closed(): BodyReader["closed"] {
      return reader.closed.then(unlessStalled);
    },
  };
}
