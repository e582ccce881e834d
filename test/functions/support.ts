/** The service in this process, and requests to it. */
import assert from "node:assert/strict";
import { createParser } from "eventsource-parser";
import { appOf } from "../../functions/routes/mod.ts";
import { createService } from "../../functions/service.ts";
import { BINARY_TYPE } from "../../src/client/upload.ts";
import { normalRows } from "../support/data.ts";

export const SECRET = "a secret for tests";
export const rows = normalRows(120, 40);
/** A fit of `rows` that takes a few steps, one that takes a few dozen, and one that takes minutes. */
export const PCA = { method: "pca", components: 2 };
export const SPCA = {
  method: "spca",
  components: 2,
  sparsity: 0.05,
  tolerance: 1e-300,
  maxSteps: 5,
};
export const ENDLESS = {
  method: "nnfsg",
  target: "V1",
  folds: 120,
  grid: {
    sparsity: Array.from({ length: 100 }, (_, i) => 0.001 * (i + 1)),
    grouping: [0.001, 0.002, 0.003, 0.004, 0.005],
    tau: [0.05, 0.1],
  },
};

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export async function until(holds, what = String(holds)) {
  for (const began = Date.now(); !holds(); await sleep(5)) {
    assert(Date.now() - began < 20_000, `It never came about that ${what}`);
  }
}

/** An instance that is called without a network. It keeps its log, and its faults. */
export function instance(settings = {}) {
  const log = [], faults = [], stop = new AbortController();
  const service = createService({
    secrets: [SECRET],
    stopping: stop.signal,
    log: (record) => log.push(record),
    onError: (error) => faults.push(error),
    ...settings,
  });
  const app = appOf(service);
  const request = (path, init) => app.fetch(new Request(`http://localhost${path}`, init));
  return { service, app, log, faults, stop, request, ...posting(request) };
}

/** An instance on a loopback port. `intercept(request, next)` stands between it and its clients. */
export function listening(settings = {}, intercept = (request, next) => next(request)) {
  const own = instance(settings), close = new AbortController();
  const server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, signal: close.signal, onListen() {} },
    (request) => intercept(request, own.app.fetch),
  );
  const url = `http://127.0.0.1:${server.addr.port}`;
  return {
    ...own,
    ...at(url),
    url,
    port: server.addr.port,
    async [Symbol.asyncDispose]() {
      own.stop.abort();
      await until(() => own.service.capacity.taken === 0);
      // `shutdown` would wait for any connection that `fetch` has opened and not yet used.
      close.abort();
      await server.finished;
      assert.deepEqual(own.faults, []);
    },
  };
}

/** Requests to a real address. */
export function at(url) {
  return posting((path, init) => fetch(url + path, init));
}

function posting(request) {
  /** A plain object goes as JSON; anything else, as it is. */
  function post(body, { path = "/v1/fit", headers, signal } = {}) {
    const plain = body.constructor === Object;
    const json = plain || typeof body === "string" ? { "content-type": "application/json" } : {};
    const init = { headers: { ...json, ...headers }, body: plain ? JSON.stringify(body) : body };
    return request(path, { method: "POST", signal, ...init });
  }
  const postJson = (body, { headers, ...more } = {}) =>
    post(body, { ...more, headers: { accept: "application/json", ...headers } });
  return { post, postJson, chunk: async (...args) => await okJson(await postJson(...args)) };
}

export async function okJson(response) {
  const body = await response.json();
  assert.equal(response.status, 200, body.detail);
  return body;
}

export function form(fields) {
  const body = new FormData();
  for (const [name, value] of Object.entries(fields)) body.append(name, value);
  return body;
}

export function binary(head, payload = []) {
  const json = new Blob([JSON.stringify(head)]);
  return new Blob([Uint32Array.of(json.size), json, ...payload], { type: BINARY_TYPE });
}

export async function packed(text, format = "gzip") {
  const stream = new Blob([text]).stream().pipeThrough(new CompressionStream(format));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** A stream's events as `{event, data}`, and its heartbeats as `{event: "comment"}`. */
export async function* eventsIn(response) {
  assert.equal(response.status, 200, response.ok || await response.text());
  assert.equal(response.headers.get("content-type"), "text/event-stream");
  const arrived = [], decoder = new TextDecoder();
  const parser = createParser({
    onEvent: ({ event, data }) => arrived.push({ event, data: JSON.parse(data) }),
    onComment: () => arrived.push({ event: "comment" }),
  });
  for await (const bytes of response.body) {
    parser.feed(decoder.decode(bytes, { stream: true }));
    yield* arrived.splice(0);
  }
}

export async function allEvents(response) {
  return (await Array.fromAsync(eventsIn(await response))).filter((e) => e.event !== "comment");
}

export async function assertProblem(reply, status, code, pattern = /./) {
  const response = await reply, body = await response.json();
  assert.deepEqual([response.status, body.status, body.code], [status, status, code], body.detail);
  assert.equal(response.headers.get("content-type"), "application/problem+json");
  assert.match(body.detail, pattern);
  return response;
}

export function assertSameBytes(actual, expected) {
  assert.equal(JSON.stringify(actual), JSON.stringify(expected));
}
