/** Budgets and turns, on clocks that the tests control. */
import assert from "node:assert/strict";
import { remoteEvents } from "../../src/client/mod.ts";
import { timerHost } from "../../src/host.ts";
import { fit } from "../../src/mod.ts";
import { countWork } from "../../src/work.ts";
import { normalRows } from "../support/data.ts";
import { blockRows, everyMethod } from "../support/mixed_fits.ts";
import {
  allEvents,
  assertProblem,
  assertSameBytes,
  binary,
  ENDLESS,
  instance,
  listening,
  packed,
  PCA,
  rows,
  sleep,
  until,
} from "./support.ts";

/** A clock that moves by a millisecond whenever work pauses for breath, and when it is told to. */
function testHost() {
  const host = { time: 0, now: () => host.time, breathe: () => void host.time++ };
  return host;
}

/** Stops `performance.now`, as Cloudflare does during computation. */
function frozenClock() {
  const now = performance.now();
  performance.now = () => now;
  return { [Symbol.dispose]: () => delete performance.now };
}

Deno.test("a budget counts from the end of the upload, however long that took", async () => {
  const host = testHost(), { post, log } = instance({ host });
  const text = JSON.stringify({ data: rows, options: ENDLESS, budget: { ms: 100 } });
  const pieces = [text.slice(0, -1), text.slice(-1)];
  let uploaded;
  const body = new ReadableStream({
    pull(out) {
      if (pieces.length === 0) return out.close();
      uploaded = host.time += 1000;
      out.enqueue(new TextEncoder().encode(pieces.shift()));
    },
  }, { highWaterMark: 0 });
  const events = await allEvents(post(body, { headers: { "content-type": "application/json" } }));
  assert.equal(events.at(-1).event, "paused");
  assert(log[0].toStep > 1 && events.at(-1).data.minimumMs < 100);
  assert(Math.abs(host.time - uploaded - 100) <= 2, `${host.time - uploaded}`);
});

Deno.test("a chunk that cannot prepare within its budget takes one step, and says what it needed", async () => {
  const host = testHost(), { chunk, log } = instance({ host });
  const { minimumMs } = await chunk({
    data: normalRows(300, 300),
    options: PCA,
    budget: { ms: 2 },
  });
  assert.equal(log[0].toStep, 1);
  assert(minimumMs > 2 && Math.abs(log[0].ms - minimumMs) < 0.5 * log[0].ms + 30, `${minimumMs}`);
});

Deno.test("the client asks for longer chunks where preparing would take most of them", async () => {
  const asked = [], data = blockRows(40, 10);
  await using server = listening({}, async (request, next) => {
    asked.push((await request.clone().json()).budget.ms);
    const text = await (await next(request)).text(), minimumMs = [900, 700][asked.length - 1] ?? 1;
    const headers = { "content-type": "text/event-stream" };
    return new Response(text.replace(/"minimumMs":\d+/, `"minimumMs":${minimumMs}`), { headers });
  });
  for await (const _ of remoteEvents(server.url, data, {}, { budget: { ms: 1000, steps: 1 } })) {
    if (asked.length === 3) break;
  }
  assert.deepEqual(asked, [1000, 2700, 1000]);
});

Deno.test("every method gives its bytes when budgets end in the middle of preparing a step", async () => {
  const data = blockRows(30, 9);
  for (const least of everyMethod) {
    const options = { ...least, maxSteps: 20 }, local = await fit(data, options);
    const { chunk } = instance({ host: testHost(), limits: { MAX_CACHE_BYTES: 0 } });
    let reply = {};
    for (let count = 0; !reply.result; count++) {
      const budget = { ms: (reply.minimumMs ?? 0) + count % 3 + (local.steps >> 3) };
      reply = await chunk({ data, options, budget, checkpoint: reply.checkpoint });
    }
    assertSameBytes(reply.result, local);
  }
});

Deno.test("with a frozen clock a budget still ends, a larger one later, and others get turns", async () => {
  using _ = frozenClock();
  const { chunk, log } = instance(), request = { data: rows, options: ENDLESS };
  let turns = 0;
  const timer = setInterval(() => turns++, 1);
  for (const ms of [30, 300]) {
    assert.equal((await chunk({ ...request, budget: { ms } })).status, "paused");
  }
  clearInterval(timer);
  assert(log[1].toStep > 3 * log[0].toStep, JSON.stringify(log));
  assert(turns >= 5, `${turns}`);
});

Deno.test("work that was counted while the clock stood is not counted again when it moves", () => {
  using _ = frozenClock();
  const began = performance.now(), { now } = timerHost(25);
  countWork(1e8);
  const counted = now() - began;
  assert(counted > 25);
  performance.now = () => began + counted + 5;
  assert.equal(Math.round(now() - began - counted), 5);
});

Deno.test("tasks take turns in order, and pass one that the host has dropped", async () => {
  const { breathe } = timerHost(0), order = [], { setTimeout: real } = globalThis;
  // workerd ends a request's timers with the request.
  globalThis.setTimeout = () => {};
  breathe().then(() => order.push("dropped"));
  globalThis.setTimeout = real;
  await sleep(1);
  await Promise.all([..."abc"].map(async (name) => {
    for (let turn = 0; turn < 3; turn++) await breathe().then(() => order.push(name));
  }));
  assert.equal(order.join(""), "abcabcabc");
});

Deno.test("a binary body's file is read as it comes, and a fault of the upload stays one", async () => {
  const { post, service } = instance({ limits: { MAX_STALL_MS: 50, MAX_ROWS: 5000 } });
  async function unfinished(payload) {
    const blob = binary({ file: {}, options: PCA }, [payload]), bytes = await blob.bytes();
    const body = new ReadableStream({ start: (out) => out.enqueue(bytes) });
    return post(body, { headers: { "content-type": blob.type } });
  }
  await assertProblem(unfinished(normalRows(40_000, 3).join("\n")), 413, "too_large", /5000 rows/);
  await assertProblem(
    unfinished((await packed(rows.join("\n"))).slice(0, -99)),
    408,
    "request_timeout",
  );
  assert.equal(service.capacity.taken, 0);
});

Deno.test("a client that leaves while its table is being read stops the reading", async () => {
  const leave = new AbortController(), host = testHost();
  host.breathe = () => {
    if ((host.time += 100) > 1500) leave.abort();
    return Promise.resolve();
  };
  const { post, log } = instance({ host }), data = Array(1000).fill(Array(300).fill(1));
  await (await post({ data, options: PCA }, { signal: leave.signal })).text();
  await until(() => log.length > 0);
  assert.deepEqual([log[0].outcome, log[0].rows], ["left", undefined]);
});
