import { isThenable } from "../internal/promises.ts";

type ResponseTest = (response: Response) => boolean | PromiseLike<boolean>;

/** The responses about which a user's predicate has yet to answer. */
const beingJudged = /* @__PURE__ */ new WeakSet<Response>();

/** Whether a predicate that {@linkcode tracked} has made may still be reading `response`, or a clone of it. */
export function isBeingJudged(response: Response): boolean {
  return beingJudged.has(response);
}

/** The same predicate, which notes the responses for which it returns a promise, until that settles. */
export function tracked(test: ResponseTest): ResponseTest {
  return (response) => {
    const answer = test(response);
    if (!isThenable(answer)) return answer;
    beingJudged.add(response);
    return Promise.resolve(answer).finally(() => beingJudged.delete(response));
  };
}
