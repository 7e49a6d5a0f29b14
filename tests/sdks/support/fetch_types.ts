// Compiled against the real declarations of the packages, and never run.

import Anthropic from "@anthropic-ai/sdk";
import { Octokit } from "@octokit/core";
import ky from "ky";
import nodeFetch3, { Request as Request3, type Response as Response3 } from "node-fetch";
import nodeFetch2, { Request as Request2, type Response as Response2 } from "node-fetch2";
import OpenAI from "openai";
import * as undici from "undici";
import { createFetch } from "../../../npm/esm/src/http/mod.js";

const url = "http://127.0.0.1/";

const withUndici = createFetch({
  fetch: undici.fetch,
  pace: { keyFn: (_input, init) => init.dispatcher },
  retry: { isBadResult: (response) => response.status === 202 },
});
withUndici(new undici.Request(url), { method: "PUT", body: new undici.FormData(), dispatcher: new undici.Agent() });

const response2: Response2 = await createFetch({ fetch: nodeFetch2 })(new Request2(url), { compress: false });
const response3: Response3 = await createFetch({ fetch: nodeFetch3, buffer: true })(new Request3(url), { follow: 1 });
response2.body.pipe(response3.body as never);

// @ts-expect-error The body of node-fetch's response is no standard stream.
const _standard: typeof fetch = createFetch({ fetch: nodeFetch3 });

for (const fetch of [createFetch({ pace: true }), withUndici]) {
  new OpenAI({ baseURL: url, fetch });
  new Anthropic({ baseURL: url, fetch });
  new Octokit({ baseUrl: url, request: { fetch } });
  ky.create({ fetch });
}
