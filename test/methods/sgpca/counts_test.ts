import assert from "node:assert/strict";
import { poissonDraw } from "../../../bench/designs/sgpca.ts";
import { Random } from "../../../src/linalg/random.ts";
import { range, sum } from "../../../src/linalg/vector.ts";
import { fit, predict } from "../../../src/mod.ts";
import { assertClose, assertRefused, assertResumes, warningCodes } from "../../support/checks.ts";
import { assertStationary, audit, columnOf, sgpca } from "./support.ts";

const dense = { components: 1, loadingShare: 1 };

/** Two groups of rows at depths that differ twentyfold. The first column holds the depth. */
function uneven({ n = 60, p = 8, dispersion = 0, missing = 0, seed = 1 } = {}) {
  const random = Random.stream(seed, 5), columns = ["depth", ...range(p).map((j) => `x${j}`)];
  const gamma = (shape) => -sum(range(shape).map(() => Math.log(random.uniform()))) / shape;
  const rows = range(n).map((i) => {
    const depth = 5 * 20 ** random.uniform();
    return [
      depth,
      ...range(p).map((j) => {
        const mean = depth * Math.exp((i % 2 === j % 2 ? 0.4 : -0.4) - j % 3 / 2);
        const x = poissonDraw(mean * (dispersion ? gamma(1 / dispersion) : 1), random);
        return random.uniform() < missing ? null : x;
      }),
    ];
  });
  return { columns, rows };
}
const centred = (x) => x.map((value) => value - sum(x) / x.length);

Deno.test("sgpca: a component of depth is named, and an offset takes its place", async () => {
  const data = uneven({ n: 300 }), plain = await sgpca(data, { ...dense, ignore: ["depth"] });
  assert.match(plain.warnings.find(({ code }) => code === "follows_totals").message, /offset/);
  assert.equal(plain.format, 1);
  const sizes = { total: data.rows.map((row) => sum(row.slice(1))), depth: columnOf(data.rows, 0) };
  for (const offset of ["total", "depth"]) {
    const result = await sgpca(data, { ...dense, offset, select: ["x*"] });
    assert.deepEqual([result.format, warningCodes(result)], [2, []]);
    assertClose(result.offset.values, centred(sizes[offset].map(Math.log)));
    const sign = Math.sign(result.loadings[0][0]);
    assertClose(result.loadings.flat(), range(8).map((j) => sign * (-1) ** j / 8 ** 0.5), 0.07);
  }
});

Deno.test("sgpca: fits with an offset are stationary, and new rows bring their own", async () => {
  const data = uneven({ dispersion: 0.25, missing: 0.1 });
  for (const family of ["poisson", "negative-binomial"]) {
    for (const offset of ["total", "depth"]) {
      const options = { family, offset, select: ["x*"], components: 2, variableShare: 0.75 };
      const result = await sgpca(data, { ...options, starts: 1, tolerance: 1e-12 });
      assertClose(result.objective, audit(data, result).objective, 1e-6);
      assertStationary(data, result, 5e-3);
      const some = { ...data, rows: data.rows.slice(7, 12) };
      const { scores } = await predict(JSON.parse(JSON.stringify(result)), some);
      assertClose(scores, result.scores.slice(7, 12), 0.02);
      await assertRefused(predict({ ...result, offset: {} }, some), "invalid_model", /offset/);
    }
  }
});

Deno.test("sgpca: a gap does not make a row's total small, and a row of zeros scores 0", async () => {
  const rows = [[10, 20, 70], [20, 40, 140], [10, 20, null], [30, 60, 210], [0, 0, 0]];
  const result = await sgpca(rows, { ...dense, family: "poisson", offset: "total" });
  const [first, , third, , last] = result.offset.values;
  assertClose(third, first, 0.12);
  assert.deepEqual([last, result.scores[4], warningCodes(result).includes("zero_rows")], [
    0,
    [0],
    true,
  ]);
  assert.deepEqual((await predict(result, [[0, 0, 0]])).scores, [[0]]);
});

Deno.test("sgpca: the dispersion is estimated, and Poisson fits say when they need it", async () => {
  for (const dispersion of [0, 0.1, 0.5]) {
    const data = uneven({ n: 80, p: 30, dispersion }), options = { ...dense, offset: "depth" };
    const result = await sgpca(data, { ...options, family: "negative-binomial" });
    assertClose(result.options.dispersion, dispersion, 0.005 + 0.12 * dispersion);
    assert.deepEqual((await fit(data, result.options)).loadings, result.loadings);
    const poisson = await sgpca(data, { ...options, family: "poisson" });
    assert.equal(warningCodes(poisson).includes("overdispersed"), dispersion > 0);
    const none = await sgpca(data, { ...options, family: "negative-binomial", dispersion: 0 });
    assertClose(none.loadings, poisson.loadings);
  }
});

Deno.test("sgpca: offsets and dispersions that do not suit the table are refused", async () => {
  const data = { columns: ["a", "b", "size"], rows: [[1, 2, 3], [2, 0, 0], [4, 4, 1]] };
  const refused = (options, code, pattern) => assertRefused(sgpca(data, options), code, pattern);
  await refused({ offset: "size", family: "poisson" }, "out_of_range", /Row 2 of column "size"/);
  await refused({ offset: "sise" }, "unknown_column", /"size"/);
  await refused({ offset: "total", family: "gaussian" }, "invalid_option", /offset is for poisson/);
  await refused({ dispersion: 1, family: "poisson" }, "invalid_option", /negative-binomial/);
  const partial = { family: "negative-binomial", dispersion: { a: 1 } };
  await refused(partial, "invalid_option", /"b".*needs a dispersion/);
  const model = await sgpca(uneven(), { ...dense, offset: "depth" }), { columns, rows } = uneven();
  const lacking = { columns: columns.slice(1), rows: rows.map((row) => row.slice(1)) };
  await assertRefused(predict(model, lacking), "missing_column", /"depth"/);
});

Deno.test("sgpca: a tuned negative binomial with an offset resumes exactly, and repeats", async () => {
  const data = uneven({ n: 300, p: 40, dispersion: 0.25, missing: 0.05 });
  const options = { method: "sgpca", family: "negative-binomial", offset: "total", select: ["x*"] };
  const { result } = await assertResumes(data, { ...options, starts: 2 }, { chunks: 6 });
  assert.equal(result.options.components, 1);
  assert.deepEqual((await fit(data, result.options)).scores, result.scores);
});

Deno.test("sgpca: a fit that only rounding still moves is seen to have converged", async () => {
  const options = {
    offset: "total",
    select: ["x*"],
    components: 1,
    variableShare: 0.8,
    ridge: 0.1,
  };
  for (const seed of range(60)) {
    const data = uneven({ n: 10, p: 5, seed });
    assert((await sgpca(data, { ...options, starts: 1, maxSteps: 200 })).converged, `${seed}`);
  }
});

Deno.test("sgpca: half-samples keep their rows' sizes", async () => {
  const options = { ...dense, offset: "depth", family: "negative-binomial", resamples: 4 };
  const { loadings, stability: { lower, upper } } = await sgpca(uneven({ n: 200 }), options);
  assertClose(lower, loadings, 0.15);
  assertClose(upper, loadings, 0.15);
});
