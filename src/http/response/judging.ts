import { isThenable } from "../../internal/promises.ts";

export type ResponseTest = (response: Response) => boolean | PromiseLike<boolean>;

/** The responses about which a user's predicate has yet to answer. */
const beingJudged = /* @__PURE__ */ new WeakSet<Response>();

/** Whether a predicate may still be reading `response`, or a clone of it. */
export function isBeingJudged(response: Response): boolean {
  return beingJudged.has(response);
}

/** Wraps `test`, so that {@linkcode isBeingJudged} is true of a response while the promise for it is pending. */
export function trackJudging(test: ResponseTest): ResponseTest {
  return (response) => {
    const answer = test(response);
    if (!isThenable(answer)) return answer;
    beingJudged.add(response);
    return Promise.resolve(answer).finally(() => beingJudged.delete(response));
  };
}
