// Which of the waits that a response names apply to it.

import { decimalOf, headerOf } from "../internal/headers.ts";
import { lastReset, quotasIn } from "../internal/quota_headers.ts";
import { retryAfter, waitIn } from "../internal/wait_headers.ts";

/** The ms until the quotas that are reported as spent are renewed, if there are any. */
export function spentQuotaReset(headers: Headers): number | undefined {
  return lastReset(quotasIn(headers).filter(({ remaining }) => remaining === 0));
}

/**
 * The ms to wait before a retry, if the response says. A reset that has passed says nothing, and must not take the
 * place of the backoff. `isAcceptable` tells whether the call could wait that long.
 */
export function retryWait({ status, headers }: Response, isAcceptable: (ms: number) => boolean): number | undefined {
  const named = retryAfter(headers);
  if (named !== undefined) return named;
  if (status !== 429) return spentQuotaReset(headers) || undefined;
  const reset = waitIn(headers);
  if (reset !== undefined) return reset || undefined;
  // A quota with some left may be too small for this request, or have nothing to do with the refusal. So its reset is
  // worth waiting for, but is no reason to give up.
  return lastReset(quotasIn(headers).filter(({ resetsIn }) => isAcceptable(resetsIn))) || undefined;
}

/** For how many ms a response that was no refusal says that its quota is spent. One from a cache is out of date. */
export function spentFor({ headers }: Response): number | undefined {
  const age = decimalOf(headerOf(headers, "age")) ?? 0;
  return age > 0 ? undefined : spentQuotaReset(headers);
}
