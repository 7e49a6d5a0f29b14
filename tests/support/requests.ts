/** Imitates a serverless host on fake time. `tests/workerd` has the real one. */

import { AsyncLocalStorage } from "node:async_hooks";
import { ServerlessHost } from "../../src/core/serverless/serverless_host.ts";
import { setHost } from "../../src/internal/host.ts";
import { hang } from "./calls.ts";
import { overlay } from "./time.ts";

/**
 * Installs a host until disposed of. `begin(play)` runs `play` in a new request, and returns that request: its
 * `result`, how many promises it is `heldBy`, and `cutOff()`, after which its timers and the guards' handlers never run.
 */
export function fakeHost() {
  const current = new AsyncLocalStorage();
  const [set, clear] = [setTimeout, clearTimeout];
  const owners = new Map();
  const overlays = [
    overlay("setTimeout", (callback, ms) => {
      const request = current.getStore();
      const id = set(() => request?.isCutOff || current.run(request, callback), ms);
      owners.set(id, request);
      return id;
    }),
    overlay("clearTimeout", (id) => owners.get(id) === current.getStore() && clear(id)),
  ];

  class Host extends ServerlessHost {
    override follow(work, onValue, onError) {
      const request = current.getStore();
      const unlessCutOff = () => request?.isCutOff ? hang() : work;
      return super.follow(work.then(unlessCutOff, unlessCutOff), onValue, onError);
    }
  }

  setHost(
    new Host((work) => {
      const request = current.getStore();
      request.heldBy++;
      work.then(() => request.heldBy--);
    }),
  );

  return {
    current: () => current.getStore(),
    begin(play) {
      const request = { heldBy: 0, isCutOff: false, cutOff: () => request.isCutOff = true, result: undefined };
      request.result = current.run(request, play);
      return request;
    },
    [Symbol.dispose]() {
      setHost(undefined);
      for (const one of overlays) one[Symbol.dispose]();
    },
  };
}
