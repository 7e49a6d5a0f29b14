import { emitter, type EventOptions } from "../core/events.ts";
import { createFlight, type Flight } from "../core/single_flight.ts";
import type { Layer } from "../core/layer.ts";
import { Token } from "../core/cancel_source.ts";
import { type Call, callOf } from "./fetch_call.ts";
import { dedupeKey } from "./dedupe_key.ts";

/** The deduper of `createFetch`. Its real keys hold credentials, so events and resets know a request by its URL. */
export function dedupeLayer(options: EventOptions): Layer {
  const emit = emitter("deduper", options);
  const flights = new Map<unknown, Flight>();
  const leaders = new WeakMap<Flight, Call>();
  return {
    guard: "deduper",
    peek: () => ({ size: flights.size }),
    reset(url) {
      const { size } = flights;
      for (const [key, flight] of flights) {
        if (url === undefined || leaders.get(flight)!.request.url === url) flights.delete(key);
      }
      return flights.size < size;
    },
    wrap: (next) => (self, args, scope) => {
      const call = callOf(args);
      const key = dedupeKey(call);
      if (key === undefined) return next(self, args, scope);
      const running = flights.get(key);
      const flight = running ?? createFlight(flights, key, scope && new Token());
      const outcome = flight.join(scope);
      if (running) {
        call.exchange = leaders.get(flight)!.exchange.join();
        emit?.({ type: "joined", key: call.request.url });
      } else {
        leaders.set(flight, call);
        flight.run(next, self, args);
      }
      return outcome;
    },
  };
}
