// What an error from Redis or its client says about the outage. Clients put their own words around Redis's, and
// Redis 6 puts its own around those of a command in a script, so the codes are looked for anywhere in the message.

/** How a command failed: with no answer, with an answer that only reads are possible, or with any other error. */
export type FaultKind = "silence" | "noWrites" | "error";

/** Redis is full, is a replica, cannot save, or lacks its replicas. */
const NO_WRITES = /\b(OOM|READONLY|MISCONF|NOREPLICAS)\b/;

/** Wrong credentials or permissions, a client that does not suit the server, or keys that something else has taken. */
const LASTING_CODES = /\b(NOPERM|NOAUTH|WRONGPASS|WRONGTYPE|CROSSSLOT|MOVED)\b/;

/** What Redis says with no code of its own when it forbids or lacks a command, or cannot make sense of one. */
const LASTING_WORDS = /user executing the script|ACL failure|unknown (Redis )?command|not an integer|user_script/i;

/** What the clients say when they were never connected, were closed, or have given up reconnecting. */
const CLIENT_CLOSED = /^(The client is closed|Connection is closed)/;

export function messageOf(error: unknown): string {
  // Upstash appends the command, and a key or a value in it could pass for a code.
  return String((error as Error | undefined)?.message || error).split(", command was: ")[0]!;
}

export function kindOf(error: unknown): FaultKind {
  return NO_WRITES.test(messageOf(error)) || isMigrating(error) ? "noWrites" : "error";
}

export function isUnknownScript(error: unknown): boolean {
  return /\bNOSCRIPT\b/.test(messageOf(error));
}

/** Whether a cluster has turned the command away, unrun, because its keys are on their way to another node. */
export function isMigrating(error: unknown): boolean {
  return /\b(TRYAGAIN|ASK)\b/.test(messageOf(error));
}

/** Whether the fault will last until somebody changes the set-up. */
export function isLasting(error: unknown): boolean {
  const message = messageOf(error);
  return kindOf(error) === "error" && [LASTING_CODES, LASTING_WORDS, CLIENT_CLOSED].some((sign) => sign.test(message));
}
