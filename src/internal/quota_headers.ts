// What a response says of its quotas, in each form of the IETF draft "RateLimit header fields for HTTP" and in the
// `X-RateLimit` headers that came before it.

import { dateOf, decimalOf, headerOf } from "./headers.ts";

/** One quota that a response reports. */
export interface Quota {
  /** How much of it is left, if the server says. */
  readonly remaining: number | undefined;
  /** The ms until there is more. */
  readonly resetsIn: number;
}

/** From these values on, a reset is a time since 1970: as a wait, either would be over 31 years. */
const LEAST_TIME_IN_SECONDS = 1e9;
const LEAST_TIME_IN_MS = 1e12;

/** No quota lasts over a year, so a reset that is further off than this many ms is malformed. */
const LONGEST_RESET = 366 * 86_400_000;

/** A quoted string (RFC 9651, section 3.3.3). The name of a policy is one, and may hold commas and semicolons. */
const QUOTED = /"(?:[^"\\]|\\.)*(?:"|$)/g;

/** The ms until `time` on the server's clock. Ours stands in for it if they agree, since `Date` has no fraction. */
function until(time: number, headers: unknown): number {
  const now = Date.now();
  const date = dateOf(headers) ?? now;
  return Math.max(0, time - (now >= date && now < date + 1000 ? now : date));
}

/** The quota that two fields describe, or none if it has no reset or either is malformed. */
function quotaOf(remainingText: string, resetText: string, headers: unknown): Quota[] {
  const [remaining, reset] = [decimalOf(remainingText), decimalOf(resetText)];
  if (reset === undefined || (remaining === undefined && remainingText !== "")) return [];
  const ms = reset < LEAST_TIME_IN_MS ? Math.round(reset * 1000) : reset;
  const resetsIn = reset < LEAST_TIME_IN_SECONDS ? ms : until(ms, headers);
  return resetsIn > LONGEST_RESET ? [] : [{ remaining, resetsIn }];
}

/** The value of `name` among `name=value` pairs, or "" if it is not there. */
function valueIn(pairs: readonly string[], name: string): string {
  return pairs.map((pair) => pair.trim()).find((pair) => pair.startsWith(`${name}=`))?.slice(name.length + 1) ?? "";
}

/** `RateLimit` is `"burst";r=0;t=1, "daily";r=80;t=900` since draft 8, and `remaining=0, reset=1` in draft 7. */
function combinedQuotas(headers: unknown): Quota[] {
  const field = headerOf(headers, "ratelimit");
  if (field === "") return [];
  const members = field.replace(QUOTED, '""').split(",");
  const policies = members.map((member) => member.split(";"));
  return [
    ...policies.flatMap((parameters) => quotaOf(valueIn(parameters, "r"), valueIn(parameters, "t"), headers)),
    ...quotaOf(valueIn(members, "remaining"), valueIn(members, "reset"), headers),
  ];
}

function separateQuota(headers: unknown, prefix: string): Quota[] {
  const reset = headerOf(headers, `${prefix}-reset`);
  return reset === "" ? [] : quotaOf(headerOf(headers, `${prefix}-remaining`), reset, headers);
}

/** The quotas that `headers` report. A gateway and the server behind it may each report one, in different forms. */
export function quotasIn(headers: unknown): Quota[] {
  return [...combinedQuotas(headers), ...separateQuota(headers, "ratelimit"), ...separateQuota(headers, "x-ratelimit")];
}

/** The ms until all of `quotas` have been renewed, or `undefined` if there are none. */
export function lastReset(quotas: readonly Quota[]): number | undefined {
  return quotas.length === 0 ? undefined : quotas.reduce((latest, { resetsIn }) => Math.max(latest, resetsIn), 0);
}
