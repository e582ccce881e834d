import assert from "node:assert/strict";
import { poissonDraw, spiked } from "../../../bench/designs/sgpca.ts";
import { Random } from "../../../src/linalg/random.ts";
import { range, sum } from "../../../src/linalg/vector.ts";
import { byColumns } from "../../../src/losses/tiles.ts";
import { matrix } from "../../../src/linalg/matrix.ts";
import { maskOf } from "../../../src/tuning/cell_folds.ts";
import { options as schema } from "../../../src/methods/sgpca/options.ts";
import { prepare } from "../../../src/methods/sgpca/prepare.ts";
import { sampleOf } from "../../../src/methods/sgpca/sample.ts";
import { fit, reconstruct } from "../../../src/mod.ts";
import { complete } from "../../../src/work.ts";
import { assertClose, warningCodes } from "../../support/checks.ts";
import { columnOf, planted, sgpca } from "./support.ts";

const NOISE = {
  gaussian: (random) => random.normal(),
  bernoulli: (random) => Number(random.uniform() < 0.3),
  poisson: (random) => poissonDraw(3 * Math.exp(random.normal()), random),
};

Deno.test("sgpca: on noise the model is its intercepts, says so, and repeats", async () => {
  for (const [family, draw] of Object.entries(NOISE)) {
    const random = new Random(3), rows = range(60).map(() => range(20).map(() => draw(random)));
    const result = await sgpca(rows, { family, scale: true });
    assert(warningCodes(result).includes("no_component_helps"), family);
    assert.equal(result.tuning.choice.values.components, 0);
    assert(result.loadings.flat().every((x) => x === 0) && result.heldOut.explained === 0);
    const means = rows[0].map((_, j) => sum(columnOf(rows, j)) / 60);
    assertClose((await reconstruct(result, result.scores))[5], means);
    const again = await fit(rows, result.options);
    assert.deepEqual([again.loadings, again.tuning], [result.loadings, undefined]);
    // Asked for, the components are there, but shrunk until they do no harm.
    const start = await sgpca(rows, { family, scale: true, components: 2, loadingShare: 0.3 });
    const asked = await sgpca(rows, { family, scale: true, start });
    assert(warningCodes(asked).includes("no_component_helps"), family);
    assertClose(asked.heldOut.explained, 0, 0.02);
  }
});

Deno.test("sgpca: nothing that a fold learns depends on the cells that it holds out", () => {
  const kinds = ["gaussian", "gamma", "poisson", "negative-binomial"];
  const { data: { columns: names, rows }, options } = planted([...kinds, ...kinds, ...kinds], {
    missing: 0.1,
  });
  const all = Int32Array.from(range(12)),
    parsed = schema.parse({ ...options, scale: true, offset: "total" });
  function learnt(change) {
    const columns = names.map((_, j) => Float64Array.from(rows, (row) => row[j] ?? NaN));
    const table = complete(prepare({ names, columns, rows: 60, droppedRows: [] }, parsed));
    const mask = maskOf(60, table.families, all, 1, 4);
    all.forEach((j) => mask.members[mask.held[j]].forEach((i) => columns[j][i] += change));
    const { cells, ...sample } = complete(sampleOf(table, mask, 0.5));
    const { loss } = byColumns(cells, all, sample.baseline.intercepts, matrix(60, 0), 0);
    assertClose(loss, sample.baseline.losses, 1e-9);
    return sample;
  }
  assert.deepEqual(learnt(50), learnt(0));
});

Deno.test("sgpca: held-out cells find many components, and say why", async () => {
  const design = {
    family: "gaussian",
    n: 500,
    p: 66,
    strengths: Array(11).fill(3),
    active: 6,
    even: true,
  };
  const result = await sgpca(spiked(design, 1).rows, { loadingShare: 1 });
  assert.equal(result.options.components, 11);
  assert.match(result.rank.reason, /11 components/);
  assert(result.rank.spectrum.length > 11 && result.heldOut.standardError > 0);
  assert.equal(result.options.ridge, 0, "the ridge is tuned only beside a share");
});

Deno.test("sgpca: a column of zeros changes nothing in a tuned fit", async () => {
  for (const [family, more] of [["poisson", { offset: "total" }], ["bernoulli"], ["gaussian"]]) {
    const design = { family, n: 150, p: 30, strengths: [5, 4], active: 6, even: true };
    const { rows } = spiked(design, 2), options = { starts: 2, ...more };
    const plain = await sgpca(rows, options);
    const padded = await sgpca(
      rows.map((row) => [0, ...row.slice(0, 9), 0, ...row.slice(9)]),
      options,
    );
    assert(more || plain.loadings.flat().includes(0), family);
    assertClose(padded.loadings.filter((_, j) => j !== 0 && j !== 10), plain.loadings, 1e-5);
    assertClose(padded.heldOut.error, plain.heldOut.error, 1e-6);
  }
});

Deno.test("sgpca: a sparse table gives the dense one's tuned fit", async () => {
  const { data, options } = planted(["gaussian", "bernoulli", ...Array(6).fill("poisson")], {
    missing: 0.05,
  });
  const cells = data.rows.flatMap((row, i) => row.flatMap((x, j) => x === 0 ? [] : [[i, j, x]]));
  const [row, col, values] = range(3).map((at) => columnOf(cells, at));
  const sparse = { columns: data.columns, sparse: { shape: [60, 8], row, col, data: values } };
  const given = { ...options, scale: true, offset: "total", starts: 2 };
  const [whole, result] = [await sgpca(data, given), await sgpca(sparse, given)];
  assert.deepEqual(result.options, whole.options);
  assertClose(result.scores, whole.scores, 1e-8);
});

Deno.test("sgpca: a very tall table is tuned on a part of its rows, and fitted on all", async () => {
  const { rows } = planted(Array(8).fill("gaussian"), { n: 12_000 }).data;
  const result = await sgpca(rows, { variableShare: 1 });
  assert.deepEqual([result.options.components, result.scores.length], [2, 12_000]);
});

Deno.test("sgpca: a table whose folds have nothing to learn from still fits", async () => {
  for (
    const rows of [[[1, 2], [2, 1]], [[1, 2, 3, 4, 5], [2, 0, 1, 7, 3]], [[0, 0], [0, 1], [0, 0]]]
  ) {
    for (const family of [undefined, "negative-binomial"]) {
      const result = await sgpca(rows, { family });
      assert(result.options.components === 1 && result.converged);
      // Only held-out cells can say that no component helps.
      assert(result.heldOut || result.loadings.flat().some((x) => x !== 0));
    }
  }
});
