/** Small fakes of the classes of undici, node-fetch and form-data. `tests/sdks` has the real ones. */

/** An address for a mock `fetch` only. */
export const LOCAL = "http://127.0.0.1/";

/** Like that of node-fetch, it keeps a body as it was given, shares it with a copy, and reads at most `size` bytes. */
export class OtherRequest {
  constructor(input, init?) {
    const given = typeof input === "string" ? { url: input } : input;
    Object.assign(this, { method: "GET", body: null, bodyUsed: false, size: Infinity }, given, init);
    this.headers = new Headers(this.headers);
  }

  clone() {
    return new OtherRequest(this);
  }

  async arrayBuffer() {
    const content = await new Response(this.body).arrayBuffer();
    if (content.byteLength > this.size) throw new Error("content size over limit");
    return content;
  }

  get [Symbol.toStringTag]() {
    return "Request";
  }
}

/** The `FormData` of another package. */
export class OtherForm extends Map {
  append(name, value) {
    this.set(name, value);
  }

  get [Symbol.toStringTag]() {
    return "FormData";
  }
}

/** A form of the `form-data` package, which can be piped but not listed. */
export class FormStream {
  append() {}

  pipe() {}

  getBoundary() {
    return "boundary";
  }

  get [Symbol.toStringTag]() {
    return "FormData";
  }
}

/** The text of a body that a mock `fetch` was given. */
export function contentOf(body) {
  return new Response(body).text();
}
