import assert from "node:assert/strict";
import { checkOptions, checkShape, DEFAULT_LIMITS } from "../../functions/http/limits.ts";
import { tableUpload, uploadOf } from "../../src/client/upload.ts";
import { localHost } from "../../src/host.ts";
import { fit } from "../../src/mod.ts";
import { readData } from "../../src/table/read/mod.ts";
import { normalRows, root } from "../support/data.ts";
import {
  assertProblem,
  binary,
  ENDLESS,
  form,
  instance,
  okJson,
  packed,
  PCA,
  rows,
  until,
} from "./support.ts";

const data = { rows }, request = { data, options: PCA }, csv = rows.join("\n");

/** The request passes with the limit at `size`, and is refused with it one lower. */
async function assertEdge(name, size, body, how, pattern = new RegExp(`${size - 1}`)) {
  await okJson(await instance({ limits: { [name]: size } }).postJson(body, how));
  const below = instance({ limits: { [name]: size - 1 } });
  await assertProblem(below.postJson(body, how), 413, "too_large", pattern);
  assert.equal(below.service.capacity.taken, 0);
}

Deno.test("the default limits are those in the manual, and admit what users bring", () => {
  const manual = Deno.readTextFileSync(`${root}docs/deploying.md`);
  const stated = [...manual.matchAll(/^\| `(MAX_\w+)` +\| ([\d,]+)( MiB)?/gm)]
    .map(([, name, digits, mib]) => [name, digits.replaceAll(",", "") * (mib ? 2 ** 20 : 1)]);
  assert.deepEqual(Object.fromEntries(stated), DEFAULT_LIMITS);
  assert(manual.includes(`client_max_body_size ${DEFAULT_LIMITS.MAX_BODY_BYTES / 2 ** 20}m`));
  for (const [n, p] of [[100_000, 40], [2000, 2000], [20, 50_000]]) {
    checkShape(n, p, DEFAULT_LIMITS);
  }
});

Deno.test("the limit on a body holds whether it is declared, streamed or packed", async () => {
  const text = JSON.stringify(request), size = text.length;
  await assertEdge("MAX_BODY_BYTES", size, text);
  await assertEdge("MAX_BODY_BYTES", size, text, { headers: { "content-length": `${size}` } });
  const headers = { "content-type": "application/json", "content-encoding": "gzip" };
  await assertEdge("MAX_BODY_BYTES", size, await packed(text), { headers }, /unpacked/);
});

Deno.test("a body or a table that says it is too large is refused without being waited for", async () => {
  const { post } = instance({ limits: { MAX_STALL_MS: 1e6 } });
  const headers = { "content-type": "application/json", "content-length": "1000000000" };
  await assertProblem(post(new ReadableStream(), { headers }), 413, "too_large", /MAX_BODY_BYTES/);
  const table = { rows: 1e12, columns: [{ name: "a" }] };
  await assertProblem(post(binary({ table })), 413, "too_large", /MAX_CELLS/);
});

Deno.test("the limits on a table's shape hold in every form", async () => {
  const bodies = [
    request,
    { data: { csv }, options: PCA },
    form({ data: csv, method: "pca" }),
    uploadOf(rows).body({ options: PCA }),
    tableUpload(await readData(rows, localHost)).body({ options: PCA }),
  ];
  for (const body of bodies) {
    await assertEdge("MAX_CELLS", 120 * 40, body);
    await assertEdge("MAX_ROWS", 120, body);
    await assertEdge("MAX_COLUMNS", 40, body);
  }
});

Deno.test("the limits on nesting, components, options and tokens", async () => {
  await assertEdge("MAX_JSON_DEPTH", 4, request);
  await assertProblem(instance().post("[".repeat(1e6)), 413, "too_large", /32 levels/);
  const deep = form({ data: csv, start: "[".repeat(9000) + "]".repeat(9000) });
  await assertProblem(instance().post(deep), 413, "too_large", /32 levels/);
  await assertEdge("MAX_COMPONENTS", 2, request);
  const nonzeros = { method: "threshold-pca", nonzeros: [3, 2, 2] };
  await assertEdge("MAX_COMPONENTS", 3, { data, options: nonzeros });
  await assertEdge("MAX_OPTION_VALUES", 5, {
    data,
    options: { ...PCA, ignore: ["V1", "V2", "V3"] },
  });
  const { checkpoint } = await instance().chunk({ ...request, budget: { steps: 1 } });
  const { post } = instance({ limits: { MAX_TOKEN_BYTES: checkpoint.length - 1 } });
  for (const tokens of [{ checkpoint }, { checkpoint: "short", join: [checkpoint] }]) {
    await assertProblem(post({ ...request, ...tokens }), 413, "too_large", /checkpoint: send less/);
  }
});

Deno.test("the limits on grids, folds, starts and graphs", () => {
  const edges = Array(6).fill(["a", "b"]);
  for (
    const [name, options] of [
      ["MAX_GRID", { grid: { sparsity: [1, 2, 3], grouping: [1, 2] } }],
      ["MAX_GRID", { folds: 6 }],
      ["MAX_GRID", { starts: 6 }],
      ["MAX_GRID", { resamples: 6 }],
      ["MAX_EDGES", { graph: edges }],
      ["MAX_EDGES", { structure: { edges } }],
      ["MAX_EDGES", { rowStructure: { coordinates: [[0], [1], [2]], neighbors: 2 } }],
    ]
  ) {
    checkOptions(options, { ...DEFAULT_LIMITS, [name]: 6 });
    assert.throws(() => checkOptions(options, { ...DEFAULT_LIMITS, [name]: 5 }), new RegExp(name));
  }
});

Deno.test("a prediction is held to the limits, and so is what it would give back", async () => {
  const model = await fit(rows, PCA), how = { path: "/v1/predict" };
  await assertEdge("MAX_COMPONENTS", 2, { model, data }, how);
  await assertEdge("MAX_OPTION_VALUES", 80, { model, data }, how);
  const scores = { model, data: { rows: model.scores }, reconstruct: true };
  await assertEdge("MAX_CELLS", 120 * 40, scores, how);
});

Deno.test("a budget beyond the longest chunk is cut down to it", async () => {
  let now = 0;
  const host = { now: () => now++, breathe() {} },
    stepsIn = async (ms) => {
      const { chunk, log } = instance({ host, limits: { MAX_CHUNK_MS: 50 } });
      await chunk({ data, options: ENDLESS, budget: { ms } });
      return log[0].toStep;
    };
  const most = await stepsIn(50);
  assert(await stepsIn(40) < most);
  for (const ms of [60, 1e15, undefined]) assert.equal(await stepsIn(ms), most);
});

Deno.test("one fit too many is told to come back, and can once a reader has left", async () => {
  const { post, chunk, service } = instance({ limits: { MAX_FITS: 2 } });
  const open = [await post({ data, options: ENDLESS }), await post({ data, options: ENDLESS })];
  const refused = await assertProblem(post(request), 503, "busy", /2/);
  assert.equal(refused.headers.get("retry-after"), "1");
  await open[0].body.cancel();
  await until(() => service.capacity.taken === 1);
  assert.equal((await chunk(request)).status, "done");
  await open[1].body.cancel();
  await until(() => service.capacity.taken === 0);
});

Deno.test("a large fit runs alone or beside small ones, but not beside another", async () => {
  const { post, chunk, service } = instance({ limits: { MAX_WORK_BYTES: 600_000 } });
  const large = { rows: normalRows(1200, 40) }, request = { data: large, options: PCA };
  const open = await post({ data: large, options: ENDLESS });
  await assertProblem(post(request), 503, "busy", /memory/);
  assert.equal((await chunk({ data: { rows: normalRows(5, 3) }, options: PCA })).status, "done");
  await open.body.cancel();
  await until(() => service.capacity.taken === 0);
  assert.equal((await chunk(request)).status, "done");
});

Deno.test("a reader or a sender that stalls loses its place", async () => {
  const { post, log, service } = instance({ limits: { MAX_STALL_MS: 30 } });
  const unread = await post({ data: { rows: normalRows(9000, 3) }, options: PCA });
  await until(() => service.capacity.taken === 0);
  assert.equal(log[0].outcome, "stalled");
  assert.doesNotMatch(await unread.text(), /"adjustedVariance"/);

  const headers = { "content-type": "application/json" };
  await assertProblem(post(new ReadableStream(), { headers }), 408, "request_timeout");
  let timer;
  const trickle = new ReadableStream({
    start: (out) => void (timer = setInterval(() => out.enqueue(Uint8Array.of(32)), 5)),
  });
  await assertProblem(post(trickle, { headers }), 408, "request_timeout");
  clearInterval(timer);
  assert.equal(service.capacity.taken, 0);
});
