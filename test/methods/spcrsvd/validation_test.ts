/** What holds of the tuning of all four methods: weights, folds, held-out rows, and moments alone. */
import assert from "node:assert/strict";
import { Matrix } from "ml-matrix";
import { fit, predict } from "../../../src/mod.ts";
import { assertClose, assertRefused, assertResumes } from "../../support/checks.ts";
import { foldOf, loadTable, normalRows } from "../../support/data.ts";
import { nonzeros, table } from "./support.ts";

const PENALTIES = { sparsity: 0.1, coefficientSparsity: 0.05, components: 2 };
const FIXED = {
  spcrsvd: PENALTIES,
  spcr: PENALTIES,
  pcr: { components: 3 },
  pls: { components: 3, threshold: 0.3 },
};

const withColumn = ({ columns, rows }, name, valueAt) => ({
  columns: [...columns, name],
  rows: rows.map((row, i) => [...row, valueAt(i)]),
});

function momentsOf({ columns, rows }) {
  const all = new Matrix(rows), means = all.mean("column"), x = all.clone().center("column");
  const covariance = x.transpose().mmul(x).div(rows.length - 1).to2DArray();
  return { covariance, means, columns, observations: rows.length };
}

/** Few candidates that are far apart, so that one row does not change the choice. */
function coarse(method) {
  const grid = method.startsWith("spcr") ? { sparsity: [0.01, 100] } : { components: [1, 5] };
  return { method, target: "y", grid, ...grid.sparsity && { coefficientSparsity: 0.01 } };
}

for (const [method, fixed] of Object.entries(FIXED)) {
  const options = { method, target: "y", scale: true };

  Deno.test(`${method}: whole weights are repeated rows, in the fit and in its folds`, async () => {
    const data = withColumn(table(40, 6), "id", (i) => i), weight = (i) => i % 4;
    const repeated = { ...data, rows: data.rows.flatMap((row, i) => Array(weight(i)).fill(row)) };
    for (const more of [{ ...fixed, ignore: ["id"] }, { foldBy: "id" }]) {
      const expected = await fit(repeated, { ...options, ...more });
      const found = await fit(withColumn(data, "w", weight), {
        ...options,
        ...more,
        rowWeights: "w",
      });
      assertClose(found.coefficients, expected.coefficients, 1e-5);
      assertClose(
        [found.intercept, found.objective],
        [expected.intercept, expected.objective],
        1e-4,
      );
      if (more.foldBy) assertClose(found.heldOut.error, expected.heldOut.error, 1e-4);
    }
  });

  Deno.test(`${method}: a table of counts is not taught the opposite of what it holds out`, async () => {
    const rows = Array.from({ length: 32 }, (_, i) => {
      const [y, ...x] = [0, 1, 2, 3, 4].map((bit) => i >> bit & 1),
        ones = 10 + 40 * x[0] + 20 * x[1];
      return [y, ...x, y ? ones : 100 - ones];
    });
    const data = { rows, columns: ["y", "a", "b", "c", "d", "count"] },
      asked = { ...options, rowWeights: "count" };
    const { coefficients, heldOut } = await fit(data, asked);
    assertClose(coefficients, [0.4, 0.2, 0, 0], 0.02);
    assertClose(heldOut.explained, 0.05 / 0.24, 0.01);
    const onlyOnes = { ...data, rows: rows.map((row) => row.with(-1, row[0] * 2)) };
    await assertRefused(fit(onlyOnes, asked), "constant_target", /"y" is 1/);
  });

  Deno.test(`${method}: a fold may learn from a single row`, async () => {
    const data = { columns: ["a", "b", "y"], rows: [[1, 3, 1], [2, 5, 3]] };
    assert((await fit(data, { ...options, center: false })).heldOut.error > 0);
  });

  Deno.test(`${method}: foldBy keeps copies of a row from vouching for each other`, async () => {
    const once = normalRows(25, 41), columns = once[0].map((_, j) => j ? `x${j}` : "y");
    const data = withColumn({ columns, rows: [...once, ...once, ...once] }, "id", (i) => i % 25);
    assert((await fit(data, { ...options, ignore: ["id"] })).heldOut.explained > 0.6);
    assert((await fit(data, { ...options, foldBy: "id" })).heldOut.explained < 0.2);
  });

  Deno.test(`${method}: a row's held-out prediction knows nothing of its fold, nor of later rows`, async () => {
    const data = table(60, 5), last = (row) => row.map((value) => value + 1);
    const mates = [...foldOf(60, 5, 1, 0).test];
    for (
      const [foldOrder, changed, kept] of [["random", mates[0], mates.slice(1)], ["time", 40, [
        10,
        39,
        41,
      ]]]
    ) {
      const asked = { ...coarse(method), scale: true, foldOrder };
      const before = (await fit(data, asked)).heldOut.predictions;
      const rows = data.rows.with(changed, last(data.rows[changed]));
      const after = (await fit({ ...data, rows }, asked)).heldOut.predictions;
      assertClose(kept.map((i) => after[i]), kept.map((i) => before[i]), 1e-10);
      assert.notDeepEqual(after, before);
      assert.equal(before[0] === null, foldOrder === "time");
    }
  });

  Deno.test(`${method}: heldOut is the error of refitting the result's options`, async () => {
    const data = table(60, 8), { heldOut, options: chosen } = await fit(data, coarse(method));
    let error = 0;
    for (let index = 0; index < 5; index++) {
      const [train, test] = Object.values(foldOf(60, 5, 1, index))
        .map((list) => ({ ...data, rows: Array.from(list, (i) => data.rows[i]) }));
      error += (await predict(await fit(train, chosen), test)).error / 5;
    }
    assertClose(heldOut.error / error, 1, 0.01);
  });

  Deno.test(`${method}: moments give the rows' model, which scores raw rows`, async () => {
    const data = table(300, 30), moments = momentsOf(data), fresh = table(2300, 30);
    for (const center of [true, false]) {
      const asked = { ...options, ...fixed, center };
      const expected = await fit(data, asked), found = await fit(moments, asked);
      assertClose(found.objective, expected.objective, 1e-7);
      const { predictions, scores } = await predict(found, data);
      assertClose([predictions, scores], [expected.fitted, expected.scores], 1e-3);
    }
    const { result } = await assertResumes(moments, options, { chunks: 4 });
    assert.deepEqual([result.tuning.rule, result.heldOut], ["gcv", undefined]);
    const unseen = { ...fresh, rows: fresh.rows.slice(300) };
    const [byMoments, byRows] = [result, await fit(data, options)].map((model) =>
      predict(model, unseen)
    );
    assert((await byMoments).error < 1.05 * (await byRows).error);
  });

  Deno.test(`${method}: the criterion is not fooled by noise with more variables than rows`, async () => {
    const rows = normalRows(40, 81), columns = rows[0].map((_, j) => j ? `x${j}` : "y");
    const model = await fit(momentsOf({ rows, columns }), options);
    assert(model.tuning.choice.score > 0.6, `${model.tuning.choice.score}`);
  });
}

for (const method of ["spcrsvd", "spcr"]) {
  Deno.test(`${method}: penalties get lighter for as long as the error falls`, async () => {
    const data = table(80, 12, { correlation: 0.99 });
    // The target is a small difference of its variables, with a millionth of noise in its variance.
    const rows = data.rows.map((row, i) =>
      row.with(-1, row[1] / 2 - row[2] + 3e-4 * Math.sin(i * i))
    );
    const { heldOut, tuning } = await fit({ ...data, rows }, { method, target: "y", scale: true });
    assert(heldOut.explained > 1 - 1e-5, `${1 - heldOut.explained}`);
    assert(heldOut.error < 1.2 * tuning.choice.score);
  });

  Deno.test(`${method}: on spectra the model is as good as its score, and its route repeats it`, async () => {
    const spectra = loadTable("gasoline.csv");
    const result = await fit(spectra, { method, target: "octane", scale: true, seed: 2 });
    assert(nonzeros(result.coefficients) > 0 && result.heldOut.error < 0.07);
    assert(result.heldOut.error <= 1.05 * result.tuning.choice.score);
    assert.deepEqual((await fit(spectra, result.options)).coefficients, result.coefficients);
  });
}
