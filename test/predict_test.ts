import assert from "node:assert/strict";
import { methods } from "../src/methods/registry.ts";
import { fit, predict, reconstruct } from "../src/mod.ts";
import { assertClose, assertRefused } from "./support/checks.ts";
import { loadTable, normalRows } from "./support/data.ts";
import { quickFit } from "./support/fits.ts";

const A = [[2, 2, 0], [-2, -2, 0], [0, 0, 1], [0, 0, -1]], columns = ["a", "b", "c"];
const shifted = A.map((row) => row.map((x) => x + 10));
const saved = (result) => JSON.parse(JSON.stringify(result));
const PCA = { method: "pca", components: 2 };
const model = saved(await fit({ rows: shifted, columns }, PCA));
const withLoadings = (loadings) => ({
  format: 1,
  method: "pca",
  variables: loadings.map((_, j) => `x${j}`),
  loadings,
});

Deno.test("new rows are centred as the training data was", async () => {
  const answer = await predict(model, { rows: [[11, 11, 10]], columns });
  assert.deepEqual(Object.keys(answer), ["scores"]);
  assertClose(answer.scores, [[Math.SQRT2, 0]]);
});

Deno.test("columns are matched by name, or by place where there is no header", async () => {
  const forms = [
    { rows: [["x", 13, 11, 11, 99]], columns: ["id", "c", "b", "a", "extra"] },
    { rows: [[13, 11, 11]], columns: ["C", " b ", "A"] },
    { csv: "c,a,b\n13,11,11\n" },
    [[11, 11, 13]],
    [["x", 11, 11, 13]],
  ];
  for (const data of forms) assertClose((await predict(model, data)).scores, [[Math.SQRT2, 3]]);
});

Deno.test("a header of numbers above a single row is not scored as a row", async () => {
  const rows = [[1, 2, 4], [2, 1, 0], [5, 3, 3]];
  const model = await fit({ rows, columns: ["900", "902.0", "904"] }, { method: "pca" });
  for (const csv of ["900,902.0,904\n1,2,4", "904,900,902\n4,1,2", "tag,900,902,904\nx,1,2,4"]) {
    assertClose((await predict(model, { csv })).scores, [model.scores[0]]);
  }
  for (const data of [{ csv: "900,902,904\n1,2,4", header: false }, [[900, 902, 904], rows[0]]]) {
    assert.equal((await predict(model, data)).scores.length, 2);
  }
});

Deno.test("a column that is absent or holds text is named", async () => {
  const refused = (data, code, pattern) => assertRefused(predict(model, data), code, pattern);
  await refused({ rows: [[1, 2]], columns: ["a", "c"] }, "missing_column", /column "b"/);
  await refused({ rows: [[1, 2, 3]], columns: ["a", "bb", "c"] }, "missing_column", /"b".*"bb"/);
  await refused({ rows: [[1, 2, 3]], columns: ["x", "y", "z"] }, "missing_column", /"a", "b", "c"/);
  await refused([[1, 2, 3, 4]], "missing_column", /no header and 4 columns/);
  await refused({ rows: [[1, "two", 3]], columns }, "bad_cell", /Row 1 of column "b".*"two"/);
  await refused([[1, 2, 3], [1, 2, 4], [1, "two", 5]], "bad_cell", /Row 3 .*"two"/);
  await refused({ covariance: [[1, 0], [0, 1]] }, "needs_table", /covariance/);
  await refused([[1.7e308, 1.7e308, 0]], "out_of_range", /row 1/);
});

Deno.test("one column never stands for two variables that differ only in case", async () => {
  const twins = { ...withLoadings([[1], [1]]), variables: ["ab", "AB"] };
  for (const name of ["ab", "Ab"]) {
    await assertRefused(predict(twins, { rows: [[1]], columns: [name] }), "missing_column", /"AB"/);
  }
});

Deno.test("missing cells are treated as the fit treated them, unless told otherwise", async () => {
  const rows = [[11, 11, 10], [12, null, 10], [10, 10, 12]], root = Math.SQRT2;
  await assertRefused(predict(model, rows), "missing_value", /Row 2 of column "b".*"drop".*"mean"/);
  const filled = await predict(model, rows, { missing: "mean" });
  assertClose(filled.scores, [[root, 0], [root, 0], [0, 2]]);
  const dropping = await fit(shifted, { ...PCA, missing: "drop" });
  const { scores, droppedRows } = await predict(dropping, rows);
  assertClose(scores, [[root, 0], [0, 2]]);
  assert.deepEqual(droppedRows, [2]);
  assert.deepEqual(await predict(dropping, [[1, 2, null]]), { scores: [], droppedRows: [1] });
  await assertRefused(predict(model, rows, { missing: "zero" }), "invalid_option", /missing/);
});

Deno.test("an uncentred model fills with the training means, never with its zeros", async () => {
  const options = { ...PCA, center: false }, gap = [[11, null, 10]];
  const filling = await fit(shifted, { ...options, missing: "mean" });
  assert.deepEqual(await predict(filling, gap), await predict(filling, [[11, 10, 10]]));
  const bare = await fit(shifted, options);
  await assertRefused(predict(bare, gap, { missing: "mean" }), "missing_value", /no means/);
});

Deno.test("scores of loadings that are not orthogonal map back to the rows exactly", async () => {
  const oblique = withLoadings([[1, Math.SQRT1_2], [0, Math.SQRT1_2]]), rows = normalRows(5, 2);
  assertClose(await reconstruct(oblique, (await predict(oblique, rows)).scores), rows, 1e-14);
});

Deno.test("empty and repeated components add nothing to a reconstruction", async () => {
  const redundant = withLoadings([[0, 0.6, 0.6], [0, 0.8, 0.8], [0, 0, 0]]);
  const { scores } = await predict(redundant, [[3, 4, 7]]);
  assertClose(await reconstruct(redundant, scores), [[3, 4, 0]]);
});

Deno.test("all the components give the table back in its own units", async () => {
  const table = loadTable("wine.csv");
  const whole = await fit(table, { method: "pca", components: 13, scale: true });
  assertClose(
    await reconstruct(whole, whole.scores),
    table.rows.map((row) => row.slice(0, 13)),
    1e-7,
  );
});

Deno.test("reconstruction takes scores by name, and refuses what are not scores", async () => {
  const swapped = { rows: [["x", 3, Math.SQRT2]], columns: ["id", "PC2", "PC1"] };
  assertClose(await reconstruct(model, swapped), [[11, 11, 13]]);
  await assertRefused(reconstruct(model, [[1, 2, 3]]), "missing_column", /2 scores.*PC1 to PC2/);
  await assertRefused(reconstruct(model, [[1, null], [1, 2]]), "missing_value", /Row 1 .*"PC2"/);
  const line = { format: 1, method: "nnfsg", variables: ["a"], coefficients: [2] };
  await assertRefused(reconstruct(line, [[1]]), "no_components", /nnfsg/);
});

for (const { name } of methods) {
  Deno.test(`a saved ${name} model repeats its own fit, row by row and in any column order`, async () => {
    const { table, result } = await quickFit(name), loaded = saved(result);
    const turned = {
      columns: table.columns.toReversed(),
      rows: table.rows.map((row) => row.toReversed()),
    };
    const all = await predict(loaded, turned),
      one = await predict(loaded, { ...table, rows: [table.rows[3]] });
    assert.equal("scores" in all, "loadings" in result);
    assert.equal("predictions" in all, "coefficients" in result);
    if (all.predictions) {
      assertClose(all.predictions, result.fitted, 1e-8);
      assertClose(one.predictions, [all.predictions[3]]);
    }
    if (!all.scores) return;
    // sgpca finds scores by iterating, as its fit did.
    assertClose(all.scores, result.scores, name === "sgpca" ? 0.02 : 1e-8);
    assertClose(one.scores, [all.scores[3]]);
    const rebuilt = await reconstruct(loaded, all.scores);
    const squares = (guess) =>
      table.rows.flatMap((row, i) => result.variables.map((_, j) => (row[j] - guess(i, j)) ** 2))
        .reduce((a, b) => a + b);
    const mean = (j) => table.rows.reduce((total, row) => total + row[j], 0) / table.rows.length;
    assert(squares((i, j) => rebuilt[i][j]) < 0.6 * squares((_, j) => mean(j)));
  });
}

Deno.test("a level that could be a gap is scored as a level, whatever rows come with it", async () => {
  const levels = ["None", "Mild", "-"], effects = [0, 10, 30];
  const rows = Array.from(
    { length: 30 },
    (_, i) => ({ x: i, pain: levels[i % 3], y: i + effects[i % 3] }),
  );
  const options = {
    method: "pcr",
    components: 3,
    target: "y",
    categories: "encode",
    missing: "mean",
  };
  const model = await fit(rows, options),
    predicted = async (data) => (await predict(model, data)).predictions;
  assertClose(await predicted([{ x: 8, pain: "None" }]), [8]);
  assertClose(await predicted({ csv: "x,pain\n8,-\n8,None\n8,NA\n" }), [38, 8, 8 + 40 / 3]);
});

Deno.test("new rows are transformed as the fitted ones were, and an unseen level is an average one", async () => {
  const soil = (i) => i < 2 ? `rare ${i}` : i % 2 ? "clay" : "sand";
  const row = (x, word) => ({
    x,
    soil: word,
    y: 2 * Math.log(x) + { clay: 1, sand: 5 }[word] || 2 * Math.log(x),
  });
  const rows = Array.from({ length: 60 }, (_, i) => row(1 + i, soil(i)));
  const options = {
    method: "pcr",
    components: 3,
    target: "y",
    categories: "encode",
    transform: "log",
  };
  const pooled = await fit(rows, options),
    plain = await fit(rows.slice(2), { ...options, components: 2 });
  assert.deepEqual(pooled.variables, ["x", "soil=clay", "soil=sand", "soil=(other)"]);
  const fresh = [{ x: Math.E, soil: "clay", y: 4 }, { x: 1, soil: "peat", y: 0 }];
  const { predictions, error, explained } = await predict(pooled, fresh);
  assertClose([...predictions, error, explained], [3, 0, 0.5, 1 - 0.5 / 4]);
  assertClose((await predict(plain, fresh)).predictions, [3, 3]);
  await assertRefused(
    predict(plain, [{ x: 0, soil: "clay" }]),
    "outside_transform",
    /"x" holds 0.*correct it/,
  );
});
