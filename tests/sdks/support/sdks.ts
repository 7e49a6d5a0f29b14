/** The real SDKs, each with its own retries off, and always aimed at the loopback URL that it is given. */

import { createRequire } from "node:module";
import { join } from "node:path";
import process from "node:process";
import { ensureInstalled } from "../../../scripts/lib/tools.ts";

export const SUITE = join(import.meta.dirname!, "..");
ensureInstalled(SUITE);

// The AWS SDK must neither read the developer's own settings nor ask a metadata service for any.
process.env.AWS_CONFIG_FILE = process.env.AWS_SHARED_CREDENTIALS_FILE = join(SUITE, "no-such-file");
process.env.AWS_EC2_METADATA_DISABLED = "true";

export const load = createRequire(join(SUITE, "package.json"));
const { GetFunctionCommand, LambdaClient } = load("@aws-sdk/client-lambda");
const { Octokit } = load("@octokit/core");
const axios = load("axios");
const { default: got } = load("got");
const { default: ky } = load("ky");
const { OpenAI } = load("openai");

function retryAfter(ms) {
  return { "retry-after": String(Math.ceil(ms / 1_000)) };
}

/**
 * For each SDK, `connect(url)` gives a function that makes one request, and `waitHeaders(ms)` is how the service behind
 * it asks for a wait.
 */
export const SDKS = {
  openai: {
    connect(baseURL) {
      const client = new OpenAI({ baseURL, apiKey: "dummy", maxRetries: 0 });
      return (_item, init) => client.chat.completions.create({ model: "dummy", messages: [] }, init);
    },
    waitHeaders: (ms) => ({ ...retryAfter(ms), "retry-after-ms": String(ms) }),
  },
  axios: {
    connect: (url) => (_item, init) => axios.get(url, { ...init, proxy: false }),
    waitHeaders: retryAfter,
  },
  got: {
    connect: (url) => (_item, init) => got(url, { ...init, retry: { limit: 0 } }),
    waitHeaders: retryAfter,
  },
  ky: {
    connect: (url) => (_item, init) => ky(url, { ...init, retry: 0, hooks: { beforeError: [readBody] } }).json(),
    waitHeaders: retryAfter,
  },
  Octokit: {
    connect(baseUrl) {
      const client = new Octokit({ baseUrl });
      return (_item, init) => client.request("GET /user", { request: { ...init } });
    },
    waitHeaders: (ms) => ({
      "x-ratelimit-remaining": "0",
      "x-ratelimit-reset": String(Math.ceil((Date.now() + ms) / 1_000)),
    }),
  },
  "the AWS SDK": {
    connect(endpoint) {
      const client = new LambdaClient({
        endpoint,
        region: "us-east-1",
        credentials: { accessKeyId: "dummy", secretAccessKey: "dummy" },
        defaultsMode: "standard",
        maxAttempts: 1,
      });
      return (_item, init) =>
        client.send(new GetFunctionCommand({ FunctionName: "dummy" }), { abortSignal: init?.signal });
    },
    waitHeaders: (ms) => ({ ...retryAfter(ms), "x-amzn-errortype": "TooManyRequestsException" }),
  },
};

/** ky leaves the body of an error unread, which would hold its connection. */
async function readBody(error) {
  await error.response.arrayBuffer();
  return error;
}
