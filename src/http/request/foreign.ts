// Packages such as undici and node-fetch have their own `Request` and `FormData`, and each `fetch` knows only its own.

import { isObject, kindOf } from "../../internal/objects.ts";
import { SETTINGS } from "./init.ts";

/** Whether `input` is a `Request`, but not the runtime's. */
export function isForeignRequest(input: unknown): input is Request {
  if (typeof Request === "function" && input instanceof Request) return false;
  return isObject(input) && "clone" in input && kindOf(input) === "Request";
}

/** The same for a form. */
export function isForeignForm(body: unknown): body is FormData {
  return isObject(body) && "forEach" in body && kindOf(body) === "FormData" && !(body instanceof FormData);
}

/** What node-fetch 2 says of a `Request` that it takes for a relative URL, and so for a GET. */
const NODE_FETCH_MESSAGES = ["Only absolute URLs are supported", "Request with GET/HEAD method cannot have body"];

/** Whether a `fetch` took a `Request` for a URL, and so sent nothing. */
export function isUnknownRequestError(error: unknown): boolean {
  const { name, message, input } = Object(error) as Error & { input?: unknown };
  if (name !== "TypeError") return false;
  return `${message} ${input}`.includes("[object Request]") || NODE_FETCH_MESSAGES.includes(message);
}

/** What `request` says besides its URL and its body, as options that any `fetch` takes. */
export function initOf(request: Request): RequestInit {
  // `mode` matters only in a browser, and its value "navigate" is refused as an option.
  const settings = SETTINGS.filter((name) => name !== "mode" && request[name]).map((name) => [name, request[name]]);
  return { ...Object.fromEntries(settings), method: request.method, headers: new Headers(request.headers) };
}

/** The options that send `form` as bytes. */
export async function encodeForm(form: FormData, given: HeadersInit | undefined): Promise<RequestInit> {
  const entries: [string, FormDataEntryValue][] = [];
  form.forEach((value, name) => entries.push([name, value]));
  const own = new FormData();
  for (const [name, value] of entries) {
    if (typeof value === "string") own.append(name, value);
    else own.append(name, new Blob([await value.arrayBuffer()], { type: value.type }), value.name);
  }
  const encoded = new Response(own);
  const headers = new Headers(given);
  if (!headers.has("content-type")) headers.set("content-type", encoded.headers.get("content-type")!);
  return { headers, body: new Blob([await encoded.arrayBuffer()]) };
}
