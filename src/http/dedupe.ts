import type { Call } from "../core/call.ts";
import type { EventOptions } from "../core/events.ts";
import type { GuardLayer, Run } from "../core/layer.ts";
import { deduperLayer } from "../guards/deduper.ts";
import { host } from "../internal/host.ts";
import { type FetchCall, fetchCallOf } from "./request/fetch_call.ts";
import { type Replica, replicate } from "./response/replica.ts";

/** What the callers of one shared request get on a serverless host. */
interface SharedAnswer {
  readonly leader: FetchCall;
  /** Only the leader may touch it. */
  readonly response: Response;
  readonly replica: Replica | undefined;
}

/** The deduper of `createFetch`. Its keys hold credentials, so events and resets know a request by its URL. */
export function fetchDeduper(options: EventOptions): GuardLayer {
  const joined = new WeakSet<FetchCall>();
  const isShareable = (call: Call) => fetchCallOf(call).dedupeKey !== undefined;
  const deduper = deduperLayer(options, {
    labelOf: (call) => fetchCallOf(call).outgoing.request.url,
    onJoin(call, leader) {
      if (host) joined.add(fetchCallOf(leader));
      else fetchCallOf(call).exchange = fetchCallOf(leader).exchange.join();
    },
  });

  async function lead(next: Run, work: Call): Promise<SharedAnswer> {
    const leader = fetchCallOf(work);
    // The work may outlast the leader's own call, and must then release the response.
    leader.exchange.join();
    try {
      const response = await next(work) as Response;
      return { leader, response, replica: joined.has(leader) ? await replicate(response) : undefined };
    } finally {
      leader.exchange.leave();
    }
  }

  /** Those who join get a replica of the leader's response. Where there is none, each sends a request of its own. */
  function shareAcrossRequests(next: Run): Run {
    const share = deduper.wrap((work) => lead(next, work));
    return async (call) => {
      const { leader, response, replica } = await share(call) as SharedAnswer;
      if (leader === fetchCallOf(call)) return response;
      return replica ? replica() : next(call);
    };
  }

  return {
    ...deduper,
    wrap(next) {
      const inProcess = deduper.wrap(next);
      const acrossRequests = shareAcrossRequests(next);
      return (call) => {
        if (!isShareable(call)) return next(call);
        return host ? acrossRequests(call) : inProcess(call);
      };
    },
  };
}
