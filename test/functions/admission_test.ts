/** A request is admitted by what it will grow into, and is never handed a token that would be refused. */
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { tokenBytes } from "../../functions/routes/admission.ts";
import { remoteFit } from "../../src/client/mod.ts";
import { tableUpload, uploadOf } from "../../src/client/upload.ts";
import { localHost } from "../../src/host.ts";
import { UNBOUNDED } from "../../src/methods/method.ts";
import { demandsOf } from "../../src/methods/plan.ts";
import { methodNamed } from "../../src/methods/registry.ts";
import { fit, predict } from "../../src/mod.ts";
import { openJob } from "../../src/run/job.ts";
import { runChunk } from "../../src/run/loop.ts";
import { ENGINE, seal, unseal } from "../../src/run/token.ts";
import { readData } from "../../src/table/read/mod.ts";
import { normalRows } from "../support/data.ts";
import { blockRows, everyMethod } from "../support/mixed_fits.ts";
import {
  assertProblem,
  assertSameBytes,
  binary,
  instance,
  listening,
  PCA,
  rows,
  SECRET,
  until,
} from "./support.ts";

const refused = (body, pattern, limits = {}) =>
  assertProblem(instance({ limits }).post(body), 413, "too_large", pattern);

Deno.test("the levels of categories count as the cells that they become", async () => {
  const words = Array.from({ length: 200 }, (_, i) => Array(20).fill(`v${i % 20}`));
  const multinomial = { method: "sgpca", family: "multinomial", components: 1 };
  await refused({ data: words, options: multinomial }, /family.*MAX_CELLS/, { MAX_CELLS: 20_000 });
  const encoded = { ...PCA, categories: "encode", missing: "mean" };
  await refused({ data: words, options: encoded }, /categories.*MAX_COLUMNS/, { MAX_COLUMNS: 99 });
  const gappy = words.map((row, i) => i < 100 ? row : row.map(() => ""));
  await refused({ data: gappy, options: encoded }, /categories.*MAX_CELLS/, { MAX_CELLS: 20_000 });
});

Deno.test("limits apply to what lists and defaults imply", async () => {
  const data = normalRows(80, 70), method = "sfpca";
  for (const name of ["sparsity", "smoothness", "rowSparsity", "rowSmoothness"]) {
    const options = { method, [name]: Array(60).fill(0.1) };
    await refused({ data, options }, new RegExp(`${name}.*MAX_COMPONENTS`));
  }
  const structure = { coordinates: normalRows(6000, 10) };
  const options = { method, components: 1, structure };
  await refused({ data: normalRows(4, 6000), options }, /structure.*MAX_EDGES/);
  const grid = { data, options: { components: 1, graph: "7x10" }, budget: { steps: 1 } };
  await instance({ limits: { MAX_EDGES: 10 } }).chunk(grid);
});

Deno.test("a fit whose token would be refused does not start, unless fewer components will do", async () => {
  const data = normalRows(24, 3000), limits = { MAX_TOKEN_BYTES: 1_500_000 };
  await refused({ data, options: { components: 15 } }, /components.*MAX_TOKEN_BYTES/, limits);

  const factors = normalRows(60, 6, 1),
    weights = normalRows(300, 6, 2),
    noise = normalRows(60, 300, 3);
  const planted = noise.map((row, i) =>
    row.map((e, j) => weights[j].reduce((sum, w, c) => sum + w * factors[i][c], 0.1 * e))
  );
  const request = { data: planted, options: { method: "pca" } };
  assertSameBytes((await instance().chunk(request)).result, await fit(planted, request.options));
  const small = instance({ limits: { MAX_COMPONENTS: 2 } });
  const { checkpoint } = await small.chunk({ ...request, budget: { steps: 1 } });
  // The cap travels with the token.
  const { result } = await instance().chunk({ ...request, checkpoint });
  assert.equal(result.loadings[0].length, 2);
  assert(result.warnings.some(({ code }) => code === "components_capped"));
});

/** The longest token of a fit, over what admission allows for it. */
async function tokenShare(data, options) {
  let allowed, longest = 0;
  function admit(fit) {
    const demands = demandsOf(fit), free = "components" in fit.method.options.shape;
    const k = demands.components || (free ? 2 : 1);
    allowed = tokenBytes(fit, demands, k);
    return { bounds: free ? { components: k } : UNBOUNDED };
  }
  const table = await readData(data, localHost);
  const job = await openJob({ table, options, secrets: [SECRET], admit }, localHost);
  // Every step at first, and then ever fewer, so that a long fit costs little.
  for (let last; last?.type !== "result";) {
    const budget = { steps: 1 + (job.step >> 5) };
    for await (last of runChunk(job, { budget, watch: false }, localHost));
    assert.notEqual(last.type, "failed", last.detail);
    longest = Math.max(longest, last.checkpoint?.length ?? 0);
  }
  return longest / allowed;
}

for (const { components: _, ...least } of everyMethod) {
  Deno.test(`no token of ${least.method} is longer than its demands say`, async () => {
    const { shape } = methodNamed(least.method).options;
    const shapes = fc.constantFrom([12, 9], [400, 9], [40, 40], [14, 200]);
    const counts = fc.constantFrom(...shape.components ? [undefined, 1, 4] : [undefined]);
    const resampled = fc.constantFrom(undefined, undefined, 2);
    await fc.assert(
      fc.asyncProperty(shapes, counts, resampled, async ([n, p], components, resamples) => {
        const options = { ...least, components, resamples, maxSteps: 10 };
        const share = await tokenShare(blockRows(n, p), options);
        assert(share <= 1, `The longest token is ${share} times what was allowed`);
      }),
      { seed: 13, numRuns: Number(Deno.env.get("TOKEN_RUNS") ?? 5), endOnFailure: true },
    );
  });
}

Deno.test("parts whose tokens are too long to be joined at once are joined a few at a time", async () => {
  const data = blockRows(60, 30), options = { method: "nnfsg", target: "V1", folds: 4 };
  const joins = [];
  await using server = listening({}, async (request, next) => {
    const { join } = await request.clone().json().catch(() => ({}));
    if (join) joins.push(join.length);
    const problem = { code: "too_large", detail: "Too long" };
    return join?.length > 1 ? Response.json(problem, { status: 413 }) : next(request);
  });
  assertSameBytes(
    await remoteFit(server.url, data, options, { jobs: 2 }),
    await fit(data, options),
  );
  assert(joins[0] > 1 && joins.at(-1) === 1, `${joins}`);
});

Deno.test("a newer engine's checkpoint is carried along, or sent elsewhere if it does not fit", async () => {
  const request = { data: rows, options: PCA, budget: { steps: 1 } };
  const own = await unseal((await instance().chunk(request)).checkpoint, [SECRET]);
  const checkpoint = await seal({ ...own, engine: ENGINE + 1, state: new Float64Array(1e5) }, [
    SECRET,
  ]);
  const tight = instance({ limits: { MAX_TOKEN_BYTES: checkpoint.length } });
  const { headers } = await assertProblem(
    tight.post({ ...request, checkpoint }),
    503,
    "checkpoint_newer",
  );
  assert.equal(headers.get("retry-after"), "1");
  const carrying = (await instance().chunk({ ...request, checkpoint })).checkpoint;
  assert.equal((await unseal(carrying, [SECRET])).newer.engine, ENGINE + 1);
});

Deno.test("a token that would take the next body past its limit is not handed out", async () => {
  const body = JSON.stringify({ data: rows, options: PCA, budget: { steps: 1 } });
  const { postJson } = instance({ limits: { MAX_BODY_BYTES: body.length + 100 } });
  await assertProblem(postJson(body), 413, "too_large", /checkpoint.*MAX_BODY_BYTES/);
});

Deno.test("an upload holds only the bytes that have come, and is not yet one of the fits", async () => {
  const { post, chunk, service } = instance({ limits: { MAX_FITS: 1 } });
  const table = {
    rows: 4000,
    columns: Array.from({ length: 1000 }, (_, j) => ({ name: `x${j}` })),
  };
  for (
    const opening of [new Blob(['{"data":['], { type: "application/json" }), binary({ table })]
  ) {
    let feed;
    const body = new ReadableStream({ start: (out) => void (feed = out) }, { highWaterMark: 0 });
    const headers = { "content-type": opening.type, "content-length": "40000000" };
    feed.enqueue(new Uint8Array(await opening.arrayBuffer()));
    const slow = post(body, { headers });
    await until(() => service.capacity.taken === 1 && feed.desiredSize === 0);
    assert.equal((await chunk({ data: rows, options: PCA })).status, "done");
    assert(service.capacity.bytes < 200_000, `${service.capacity.bytes}`);
    feed.close();
    assert.equal((await slow).status, 400);
  }
});

/** A table of 3000 × 2000 with 6000 cells that are not zero. */
function sparseData() {
  const data = normalRows(6000, 1).flat();
  const row = data.map((_, l) => l >> 1),
    col = data.map((_, l) => l % 2 ? l % 7 : 7 + 31 * l % 1993);
  return { sparse: { shape: [3000, 2000], row, col, data } };
}

Deno.test("a sparse table counts by its non-zeros, in JSON and in both binary forms", async () => {
  const data = sparseData(), options = { method: "pca", components: 1 };
  const model = await fit(data, options), scored = await predict(model, data);
  const uploads = [uploadOf(data), tableUpload(await readData(data, localHost))];
  assert(uploads.every((upload) => upload.body({}).type !== "application/json"));
  for (const body of [(fields) => ({ data, ...fields }), ...uploads.map(({ body }) => body)]) {
    const { chunk } = instance({ limits: { MAX_CELLS: 6000 } });
    assertSameBytes((await chunk(body({ options }))).result, model);
    const { chunk: roomier } = instance({ limits: { MAX_CELLS: 60_000 } });
    assertSameBytes(await roomier(body({ model }), { path: "/v1/predict" }), scored);
    await refused(body({ options }), /5999/, { MAX_CELLS: 5999 });
  }
  const many = { data, options: { method: "pca", components: 3 } };
  await refused(many, /components.*MAX_CELLS/, { MAX_CELLS: 6000 });
});

Deno.test("a binary table's sparse columns are checked", async () => {
  const { post } = instance(), table = (count) => ({ rows: 3, columns: [{ name: "a", count }] });
  for (
    const [count, values, at, code, pattern] of [
      [2, [1, 2], [1, 1], "invalid_request", /ascend/],
      [2, [1, 2], [0, 3], "invalid_request", /ascend from 0 to 2/],
      [2, [1, Infinity], [0, 2], "bad_cell", /Row 3/],
      [-1, [], [], "invalid_request", /whole number/],
    ]
  ) {
    const payload = [Float64Array.from(values), Int32Array.from(at)];
    await assertProblem(
      post(binary({ table: table(count), options: PCA }, payload)),
      400,
      code,
      pattern,
    );
  }
});

Deno.test("moments and pandas' layout give the local result in every form", async () => {
  const { chunk } = instance(), columns = ["a", "b"], fresh = { columns, rows: [[1, 2], [4, 0]] };
  const moments = { covariance: [[4, 2], [2, 3]], observations: 20, means: [1, 5], columns };
  const split = { columns, index: ["x", "y", "z"], data: [[1, 2], [3, 5], [4, 1]] };
  for (const data of [moments, split]) {
    const model = await fit(data, PCA), how = { path: "/v1/predict" };
    for (const { body } of [uploadOf(data), tableUpload(await readData(data, localHost))]) {
      assertSameBytes((await chunk(body({ options: PCA }))).result, model);
    }
    for (const rows of [fresh, split]) {
      assertSameBytes(await chunk({ model, data: rows }, how), await predict(model, rows));
    }
  }
});
