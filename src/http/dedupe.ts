import type { EventOptions } from "../core/events.ts";
import type { GuardLayer } from "../core/layer.ts";
import { deduperLayer } from "../guards/deduper.ts";
import { fetchCallOf } from "./fetch_call.ts";

/** The deduper of `createFetch`. Its keys hold credentials, so events and resets know a request by its URL. */
export function fetchDeduper(options: EventOptions): GuardLayer {
  return deduperLayer(options, {
    isShareable: (call) => fetchCallOf(call).dedupeKey !== undefined,
    labelOf: (call) => fetchCallOf(call).request.url,
    onJoin(call, leader) {
      fetchCallOf(call).exchange = fetchCallOf(leader).exchange.join();
    },
  });
}
