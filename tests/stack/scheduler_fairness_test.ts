import { assertEquals } from "@std/assert";
import { Scheduler } from "../../src/stack/admission/scheduler.ts";
import { attempt, ManualGate, unconfirmed } from "./gates.ts";

/** From "Keys that cross" in docs/admission.md. */
const TIMES_OVERTAKEN = 8;

const JOB = { tenant: "acme", host: "a" };
const SAME_HOST = { tenant: "other", host: "a" };
const SAME_TENANT = { tenant: "acme", host: "b" };

/** Each tenant and each host has one slot. `holder` runs, and has the slot of the tenant of `JOB`. */
function crossingKeys() {
  const [tenants, hosts] = [new ManualGate({ by: "tenant" }), new ManualGate({ by: "host" })];
  const scheduler = new Scheduler([tenants, hosts]);
  return { tenant: tenants.room("acme"), host: hosts.room("a"), scheduler, holder: attempt(scheduler, SAME_TENANT) };
}

/** Later calls take the host of `JOB` and then its tenant, so that the two are never free together. */
function overtake(scheduler, holder) {
  const atHost = attempt(scheduler, SAME_HOST);
  assertEquals(atHost.permit.state, "started");
  holder.end();
  const atTenant = attempt(scheduler, SAME_TENANT);
  assertEquals(atTenant.permit.state, "started");
  atHost.end();
  return atTenant;
}

Deno.test("a call that is overtaken for the eighth time has the slot that it lacked kept for it, and no other", () => {
  const { scheduler, holder } = crossingKeys();
  const starving = unconfirmed(scheduler, JOB);
  let running = holder;
  for (let times = 0; times < TIMES_OVERTAKEN; times++) running = overtake(scheduler, running);
  assertEquals(attempt(scheduler, SAME_HOST).permit.state, "waiting");
  running.end();
  assertEquals(starving.permit.state, "granted");
});

Deno.test("a call that loses room to no later call has none kept for it", () => {
  const { tenant, host, scheduler } = crossingKeys();
  const waiting = unconfirmed(scheduler, JOB);
  for (let times = 0; times < 2 * TIMES_OVERTAKEN; times++) {
    host.setFree(0);
    tenant.setFree(1);
    tenant.setFree(0);
    host.setFree(1);
  }
  assertEquals(waiting.permit.state, "waiting");
  assertEquals(attempt(scheduler, SAME_HOST).permit.state, "started");
});

Deno.test("calls that leave the queue behind an overtaken call do not count as overtaking it", () => {
  const { scheduler, holder } = crossingKeys();
  unconfirmed(scheduler, JOB);
  const behind = Array.from({ length: 2 * TIMES_OVERTAKEN }, () => unconfirmed(scheduler, JOB));
  const atHost = attempt(scheduler, SAME_HOST);
  holder.end();
  for (const { permit } of behind) scheduler.turnAway(permit, () => new Error("refused"));
  attempt(scheduler, SAME_TENANT);
  atHost.end();
  assertEquals(attempt(scheduler, SAME_HOST).permit.state, "started");
});

Deno.test("room stays kept for a call when another leaves, and is free as soon as that call does", () => {
  const { host, scheduler } = crossingKeys();
  const [starving, other] = [new AbortController(), new AbortController()];
  const { permit } = unconfirmed(scheduler, JOB, starving.signal);
  host.queue.keepFor(permit);
  const later = unconfirmed(scheduler, SAME_HOST);
  unconfirmed(scheduler, SAME_HOST, other.signal);
  other.abort();
  assertEquals(later.permit.state, "waiting");
  starving.abort();
  assertEquals(later.permit.state, "granted");
});

Deno.test("of several starving calls, room is kept for the one that goes first", () => {
  const { host, scheduler } = crossingKeys();
  const [earliest, middle, latest] = [JOB, JOB, JOB].map((job) => unconfirmed(scheduler, job).permit);
  for (const permit of [middle, earliest, latest]) host.queue.keepFor(permit);
  assertEquals(host.queue.keptFor.arrival, earliest.arrival);
});
