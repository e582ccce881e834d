import assert from "node:assert/strict";
import { RemoteError, remoteEvents, remoteFit } from "../../src/client/mod.ts";
import { tableEvents } from "../../src/client/run.ts";
import { BINARY_TYPE } from "../../src/client/upload.ts";
import { resultOf } from "../../src/fit.ts";
import { localHost } from "../../src/host.ts";
import { fit, fitEvents } from "../../src/mod.ts";
import { readData } from "../../src/table/read/mod.ts";
import {
  assertSameBytes,
  ENDLESS,
  instance,
  listening,
  rows,
  sleep,
  SPCA,
  until,
} from "../functions/support.ts";
import { dataPath } from "../support/data.ts";

const local = await fit(rows, SPCA), budget = { steps: 4 };
const stepsOf = (events, type) => events.filter((e) => e.type === type).map(({ step }) => step);
const everyStep = Array.from({ length: local.steps }, (_, i) => i + 1);
const stream = (body) => new Response(body, { headers: { "content-type": "text/event-stream" } });

/** A server whose nth request is answered by `replies[n]`, where there is one. */
function faulty(replies, settings = {}) {
  let count = 0;
  return listening(settings, async (request, next) => {
    const reply = replies[count++], response = await next(request);
    return reply ? reply(await response.text()) : response;
  });
}

function rejection(promise) {
  return promise.then(() => assert.fail("It did not fail"), (error) => error);
}

Deno.test("one call runs every chunk, with the events of a local fit", async () => {
  await using server = listening();
  const events = await Array.fromAsync(remoteEvents(server.url, rows, SPCA, { budget }));
  const progress = (all) => all.filter(({ type }) => type === "progress");
  assert.deepEqual(progress(events), progress(await Array.fromAsync(fitEvents(rows, SPCA))));
  assert.deepEqual(stepsOf(events, "start"), [0, ...stepsOf(events, "paused")]);
  assert.equal(stepsOf(events, "start").length, Math.ceil(local.steps / budget.steps));
  assertSameBytes(events.at(-1), { type: "result", result: local });
});

Deno.test("every kind of data gives the local result", async () => {
  await using server = listening();
  const csv = Deno.readTextFileSync(dataPath("wine.csv")), bytes = new TextEncoder().encode(csv);
  const names = rows[0].map((_, j) => `x${j}`), options = { ...SPCA, missing: "mean" };
  const covariance = { covariance: [[4, 2], [2, 3]], columns: ["a", "b"], observations: 20 };
  const labelled = rows.map((row, i) => [`row ${i}`, ...row]);
  for (
    const [remote, same = remote] of [
      [{ rows, columns: names }],
      [{ rows, columns: names.with(0, " spaced ").with(1, "") }],
      [rows.with(3, rows[3].with(2, NaN).with(4, null))],
      [rows.with(3, rows[3].map(() => null))],
      [rows.map((row) => row.with(2, null)).with(0, rows[0])],
      [labelled],
      [{ rows: rows.map((row, i) => row.with(0, 20240101 + i)), columns: names.with(0, "date") }],
      [rows.map((row) => Float64Array.from(row))],
      [rows.slice(0, 5).map((row) => Float32Array.from(row))],
      [rows.map(([a, b, c]) => ({ a, b, c }))],
      [{ to2DArray: () => rows }],
      [covariance],
      [{ csv }],
      [new File([csv], "wine.csv"), { csv }],
      [bytes, { csv }],
      [bytes.buffer, { csv }],
      [{ file: new Blob(["a,b\n4,2\n2,3\n"]), covariance: true, observations: 20 }, covariance],
    ]
  ) assertSameBytes(await remoteFit(server.url, remote, options), await fit(same, options));
  for (const data of [labelled, covariance, { csv }, { csv: "a,a\n1,2\n2,5\n4,4\n" }]) {
    const events = tableEvents(server.url, await readData(data, localHost), SPCA, { budget });
    assertSameBytes(await resultOf(events), await fit(data, SPCA));
  }
  const stray = await readData(rows.with(4, rows[4].with(0, "oops")), localHost);
  await assert.rejects(resultOf(tableEvents(server.url, stray, SPCA)), { code: "bad_cell" });
});

Deno.test("a table is sent once in binary, and again only to an instance that lacks it", async () => {
  const types = [], second = instance();
  await using server = listening({}, (request, next) => {
    types.push(request.headers.get("content-type") === BINARY_TYPE ? "table" : "token");
    return types.length > 2 ? second.app.fetch(request) : next(request);
  });
  assertSameBytes(await remoteFit(server.url, rows, SPCA, { budget: { steps: 2 } }), local);
  assert.deepEqual(types.slice(0, 4), ["table", "token", "token", "table"]);
  assert.equal(second.log[0].code, "data_required");
  assert.equal(types.at(-1), "token");
});

Deno.test("cut, stalled and damaged streams are retried, and no step comes twice", async () => {
  const half = (text) => text.slice(0, text.lastIndexOf("event: progress") + 25);
  const ending = (finish) => (text) =>
    stream(
      new ReadableStream({
        start: (out) => out.enqueue(new TextEncoder().encode(half(text))),
        pull: finish,
      }),
    );
  await using server = faulty({
    0: (text) => stream(half(text)),
    2: ending(() => new Promise(() => {})),
    4: (text) => stream(`${half(text)}\n\n`),
    6: (text) => stream(`event: novelty\ndata: ?\n\n${text}`),
  });
  const reasons = [], control = { budget, stallMs: 1000, onRetry: (r) => reasons.push(r.reason) };
  const events = await Array.fromAsync(remoteEvents(server.url, rows, SPCA, control));
  assert.match(reasons.join("; "), /ended in the middle.*Nothing came.*damaged/);
  assert.deepEqual(stepsOf(events, "progress"), everyStep);
  const snapshots = stepsOf(events, "snapshot");
  assert(snapshots.every((step, i) => i === 0 || step > snapshots[i - 1]));
  assertSameBytes(events.at(-1).result, local);
});

Deno.test("a cut stream resumes from the last checkpoint that it carried", async () => {
  await using server = faulty([
    (text) => stream(text.replace("event: paused", "event: checkpoint")),
  ]);
  const events = await Array.fromAsync(remoteEvents(server.url, rows, SPCA, { budget }));
  assert.deepEqual(stepsOf(events, "start").slice(0, 2), [0, budget.steps]);
});

Deno.test("429, 502 and 503 are retried with growing waits, and Retry-After is honoured", async () => {
  const refuse = (status, headers) => () => new Response("Not now", { status, headers });
  await using server = faulty([refuse(429), refuse(502), refuse(503, { "retry-after": "1" })]);
  const waits = [], onRetry = ({ waitMs }) => waits.push(waitMs);
  assertSameBytes(await remoteFit(server.url, rows, SPCA, { onRetry }), local);
  assert(waits.length === 3 && waits[0] <= waits[1] && waits[2] > 1000, `${waits}`);
});

Deno.test("an instance that is down is passed over; with none up, the fit gives up", async () => {
  await using server = listening();
  const down = listening();
  await down[Symbol.asyncDispose]();
  assertSameBytes(await remoteFit([down.url, new URL(server.url)], rows, SPCA, { budget }), local);
  const error = await rejection(
    remoteFit(down.url, rows, SPCA, { retryMs: 150, checkpoint: "kept" }),
  );
  assert.deepEqual([error.code, error.status, error.checkpoint], [
    "unreachable",
    undefined,
    "kept",
  ]);
  assert.match(error.message, new RegExp(`Gave up on ${down.url}`));
});

Deno.test("a refusal is thrown at once, with the service's explanation", async () => {
  await using server = listening({ apiKeys: ["key"] });
  const control = { apiKey: "key", onRetry: assert.fail };
  const infinite = rows.with(5, rows[5].with(1, Infinity));
  for (
    const [call, code, status, pattern] of [
      [[server.url, rows, SPCA], "unauthorized", 401, /API key/],
      [[server.url, rows, { ...SPCA, scael: true }, control], "unknown_option", 400, /"scale"/],
      [[server.url, rows, { ...SPCA, components: NaN }, control], "invalid_option", 400, /comp/],
      [[server.url, infinite, { ...SPCA, missing: "mean" }, control], "bad_cell", 400, /Row 6/],
      [[server.url, undefined, SPCA, control], "invalid_data", 400, /./],
      [[`${server.url}/elsewhere`, rows, SPCA, control], "not_found", 404, /elsewhere\/v1\/fit/],
      [["localhost:8000", rows], "invalid_server", 400, /http:/],
      [[[], rows], "invalid_server", 400, /empty/],
    ]
  ) {
    const error = await rejection(remoteFit(...call));
    assert(error instanceof RemoteError, error.stack);
    assert.deepEqual([error.code, error.status], [code, status], error.message);
    assert.match(error.message, pattern);
  }
});

Deno.test("a failed event is thrown with its checkpoint, and a web page is not a fit", async () => {
  const failed = { code: "internal_error", detail: "It broke", checkpoint: "last good" };
  await using server = faulty([
    () => stream(`event: failed\ndata: ${JSON.stringify(failed)}\n\n`),
    () => new Response("<html>"),
  ]);
  const { code, message: detail, checkpoint, status } = await rejection(
    remoteFit(server.url, rows, SPCA),
  );
  assert.deepEqual({ code, detail, checkpoint, status }, { ...failed, status: 500 });
  assert.equal((await rejection(remoteFit(server.url, rows, SPCA))).code, "unexpected_reply");
});

Deno.test("a saved checkpoint resumes elsewhere, and only with its own data", async () => {
  await using first = listening();
  await using second = listening();
  let checkpoint;
  for await (const event of remoteEvents(first.url, rows, SPCA, { budget })) {
    if (({ checkpoint } = event).checkpoint) break;
  }
  assertSameBytes(await remoteFit(`${second.url}/v1/fit`, rows, SPCA, { checkpoint }), local);
  assert.equal(second.log[0].fromStep, budget.steps);
  const other = await rejection(remoteFit(first.url, rows.toReversed(), SPCA, { checkpoint }));
  assert.equal(other.code, "checkpoint_data_mismatch");
});

Deno.test("aborting or leaving the loop stops the service's work, and cuts a wait short", async () => {
  await using server = listening();
  const stop = new AbortController(), reason = new Error("Enough"), { signal } = stop;
  await assert.rejects(async () => {
    for await (const _ of remoteEvents(server.url, rows, ENDLESS, { signal })) stop.abort(reason);
  }, reason);
  for await (const _ of remoteEvents(server.url, rows, ENDLESS)) break;
  await until(() => server.log.length === 2);
  assert.deepEqual(server.log.map(({ outcome }) => outcome), ["left", "left"]);

  await using busy = faulty([
    () => new Response("", { status: 503, headers: { "retry-after": "50" } }),
  ]);
  const later = new AbortController(), onRetry = () => sleep(10).then(() => later.abort(reason));
  await assert.rejects(remoteFit(busy.url, rows, SPCA, { signal: later.signal, onRetry }), reason);
});

Deno.test("progress goes back where another release resumes from its own, earlier step", async () => {
  const chunk = (from, to) => () =>
    stream(
      [
        ["start", { step: from }],
        ["progress", { step: to }],
        ["paused", { step: to, checkpoint: "kept" }],
      ].map(([type, data]) => `event: ${type}\ndata: ${JSON.stringify(data)}\n\n`).join(""),
    );
  const done = () => stream("event: result\ndata: {}\n\n");
  await using server = faulty([chunk(0, 5), chunk(5, 50), chunk(5, 10), done]);
  const events = await Array.fromAsync(remoteEvents(server.url, rows, SPCA));
  assert.deepEqual(stepsOf(events, "progress"), [5, 50, 10]);
});
