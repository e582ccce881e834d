/** The forms of model and of input: two classes, weights, sums, signs, sparse cells and moments. */
import assert from "node:assert/strict";
import { correlated } from "../../../bench/designs/nnfsg.ts";
import { Random } from "../../../src/linalg/random.ts";
import { range, sum } from "../../../src/linalg/vector.ts";
import { fit, predict } from "../../../src/mod.ts";
import { assertClose, assertRefused, assertResumes, warningCodes } from "../../support/checks.ts";
import { foldOf, normalRows } from "../../support/data.ts";

const base = { method: "nnfsg", target: "y" }, free = { ...base, nonNegative: false };
const odds = { ...free, family: "bernoulli" };
const mean = (x) => sum(x) / x.length;
const linear = ({ intercept, coefficients }, row) =>
  intercept + sum(coefficients.map((b, j) => b * row[j]));
const withColumn = ({ columns, rows }, name, value) => ({
  columns: [...columns, name],
  rows: rows.map((row, i) => [...row, value(i)]),
});

/** Two classes whose log odds are the design's signal, less 1. */
function classes(n, truth, seed = 1) {
  const { data: { columns, rows } } = correlated(n, truth, 0, seed),
    random = Random.stream(seed, 9);
  const draw = (row) => Number(random.uniform() < 1 / (1 + Math.exp(1 - row.at(-1))));
  return { columns, rows: rows.map((row) => row.with(-1, draw(row))) };
}

Deno.test("a logistic lasso meets its optimality condition, tall and wide", async () => {
  for (const [n, p, center] of [[200, 8, true], [40, 90, true], [200, 8, false]]) {
    const data = classes(n, range(p).map((j) => [1.5, -1, 1][j] ?? 0)),
      sparsity = 0.03,
      ridge = 0.01;
    const model = await fit(data, {
      ...odds,
      penalty: "lasso",
      sparsity,
      grouping: 0,
      ridge,
      center,
    });
    const chances = data.rows.map((row) => 1 / (1 + Math.exp(-linear(model, row))));
    const misses = data.rows.map((row, i) => chances[i] - row.at(-1));
    assertClose(model.fitted, chances);
    assertClose((await predict(model, data)).predictions, chances);
    assertClose(center ? mean(misses) : model.intercept, 0, 1e-8);
    model.coefficients.forEach((b, j) => {
      const slope = mean(data.rows.map((row, i) => row[j] * misses[i])) + 2 * ridge * b;
      if (b === 0) assert(Math.abs(slope) <= sparsity + 1e-7);
      else assertClose(slope, -sparsity * Math.sign(b), 1e-6);
    });
    const loss = mean(misses.map((miss) => -Math.log(1 - Math.abs(miss))));
    const penalty = sum(model.coefficients.map((b) => sparsity * Math.abs(b) + ridge * b * b));
    assertClose(model.objective, loss + penalty);
  }
});

Deno.test("logistic ties on a listed graph are those on all pairs", async () => {
  const data = classes(300, [1, 1, 1, 0, 0, -1]), names = data.columns.slice(0, -1);
  const options = { ...odds, penalty: "lasso", sparsity: 0.002, grouping: 0.003 };
  const graph = names.flatMap((a, j) => names.slice(0, j).map((b) => [a, b]));
  const sorted = await fit(data, options), edged = await fit(data, { ...options, graph });
  assertClose(edged.coefficients, sorted.coefficients, 1e-5);
  assert(sorted.groups.some(({ variables }) => variables.length > 1));
});

Deno.test("separated classes get a finite fit and a warning, and others neither ridge nor warning", async () => {
  const plain = { ...odds, sparsity: 0, grouping: 0 }, mixed = classes(100, [1, -1]);
  const apart = {
    ...mixed,
    rows: mixed.rows.map((row) => row.with(-1, row[0] > 0 ? "yes" : "no")),
  };
  const rare = withColumn(mixed, "rare", (i) => Number(i < 30 && mixed.rows[i][2] === 0));
  for (const data of [apart, rare]) {
    const model = await fit(data, plain);
    assert(
      model.converged && model.options.ridge > 0 && warningCodes(model).includes("separation"),
    );
    assert(model.coefficients.every((b) => Math.abs(b) < 30));
    assert.deepEqual((await fit(data, model.options)).coefficients, model.coefficients);
  }
  assert(warningCodes(await fit(apart, { ...plain, ridge: 0 })).includes("separation"));
  const tuned = await fit(apart, odds), usual = await fit(mixed, plain);
  assert(tuned.converged && tuned.heldOut.explained > 0.7 && tuned.classes[1] === "yes");
  assert.deepEqual([usual.options.ridge, usual.warnings], [0, []]);
  const far = await fit(mixed, { ...plain, start: { coefficients: [-500, 900] } });
  assertClose(far.coefficients, usual.coefficients, 1e-5);
});

Deno.test("a class with one row, which some fold never sees, still gives a finite score", async () => {
  const rows = normalRows(20, 3).map((row, i) => [...row, Number(i === 4)]);
  const { heldOut, converged } = await fit({ columns: ["a", "b", "c", "y"], rows }, odds);
  assert(converged && heldOut.error < 1);
});

Deno.test("whole weights equal repeated rows", async () => {
  const count = (i) => i % 4, truth = (p) => range(p).map((j) => [1, 1, -1][j] ?? 0);
  for (const p of [6, 70]) {
    const tables = {
      gaussian: correlated(60, truth(p), 1, 2).data,
      bernoulli: classes(60, truth(p)),
    };
    for (const [family, data] of Object.entries(tables)) {
      const rows = data.rows.flatMap((row, i) => range(count(i)).map(() => row));
      for (const more of [{ penalty: "lasso" }, { tau: 0.4, ridge: 0.01 }]) {
        const options = { ...free, family, scale: true, sparsity: 0.02, grouping: 1e-3, ...more };
        const weighted = await fit(withColumn(data, "w", count), { ...options, rowWeights: "w" });
        const repeated = await fit({ ...data, rows }, options);
        assert(repeated.groups.length > 0);
        for (const field of ["coefficients", "intercept", "objective"]) {
          assertClose(weighted[field], repeated[field], 1e-5, field);
        }
      }
    }
  }
});

Deno.test("heldOut is what the result's options predict from each fold's training rows", async () => {
  const truth = [2, 2, -1, 0, 0, 0, 0, 0];
  for (
    const [data, options] of [[correlated(60, truth, 1, 3).data, free], [classes(90, truth), odds]]
  ) {
    const { heldOut, options: chosen, tuning } = await fit(data, options);
    assert.equal(heldOut.error, tuning.choice.score);
    for (const { train, test } of range(5).map((fold) => foldOf(data.rows.length, 5, 1, fold))) {
      const some = (rows) => ({ ...data, rows: [...rows].map((i) => data.rows[i]) });
      const { predictions } = await predict(await fit(some(train), chosen), some(test));
      assertClose([...test].map((i) => heldOut.predictions[i]), predictions, 5e-3);
    }
  }
});

Deno.test("foldBy keeps copies of a row together, and time order never looks ahead", async () => {
  const { data } = correlated(30, range(40).map(() => 0), 1, 1);
  const copies = { ...data, rows: data.rows.flatMap((row) => [row, row, row]) };
  const named = withColumn(copies, "id", (i) => `row ${Math.floor(i / 3)}`);
  assert((await fit(copies, free)).heldOut.explained > 0.5);
  assert((await fit(named, { ...free, foldBy: "id" })).heldOut.explained < 0.2);

  const series = correlated(60, [1, 2, 0], 1, 1).data;
  const options = {
    ...base,
    penalty: "lasso",
    grouping: 0,
    grid: { sparsity: [0.1] },
    foldOrder: "time",
  };
  const changed = { ...series, rows: series.rows.map((row, i) => i < 30 ? row : row.with(-1, -i)) };
  const [a, b] = [(await fit(series, options)).heldOut, (await fit(changed, options)).heldOut];
  assert(a.predictions.slice(0, 10).every((value) => value === null));
  assertClose(a.predictions.slice(10, 40), b.predictions.slice(10, 40));
  assert(Math.abs(a.predictions[45] - b.predictions[45]) > 1);
});

Deno.test("sumToOne gives the least squares on the simplex, in the input's units", async () => {
  const { data } = correlated(80, [0.9, 0.5, 0.3, 0, -0.4, 0], 0.3, 1);
  const rows = data.rows.map((row) => row.with(1, 3 * row[1]));
  for (const more of [{}, { scale: true }, { center: false }]) {
    const model = await fit({ ...data, rows }, {
      ...base,
      sumToOne: true,
      sparsity: 0,
      grouping: 0,
      ...more,
    });
    const beta = model.coefficients;
    const slopes = beta.map((_, j) =>
      mean(rows.map((row) => row[j] * (linear(model, row) - row[6])))
    );
    assert(model.converged && beta.includes(0) && beta.every((b) => b >= 0));
    assertClose(sum(beta), 1, 1e-14);
    beta.forEach((b, j) => b > 0 && assertClose(slopes[j], Math.min(...slopes), 1e-5));
  }
  const shares = range(30).map((j) => j < 4 ? 0.25 : 0),
    mixture = correlated(60, shares, 0.05, 2).data;
  assertClose((await fit(mixture, { ...base, sumToOne: true })).coefficients, shares, 1e-12);
  const signs = Object.fromEntries(data.columns.slice(0, -1).map((name) => [name, "-"]));
  await assertRefused(fit(data, { ...base, sumToOne: true, signs }), "invalid_option", /sumToOne/);
});

Deno.test("a table that needs both signs is told so, and one that does not is left in peace", async () => {
  const { warnings } = await fit(correlated(100, [1, -1, 0, 0], 1, 1).data, base);
  assert.match(
    warnings.find(({ code }) => code === "needs_both_signs").message,
    /--no-non-negative/,
  );
  for (const seed of range(5)) {
    assert.deepEqual(
      (await fit(correlated(60, [1, 1, 0, 0, 0, 0], 1, seed).data, base)).warnings,
      [],
    );
  }
});

Deno.test("a tuned fit ties magnitudes, so negating a column negates its coefficient alone", async () => {
  const { data } = correlated(150, [1, 1, -1, -1, 1, -1, 0, 0, 0, 0], 0.5, 1),
    model = await fit(data, free);
  assert.equal(model.options.ties, "magnitude");
  assert.deepEqual(model.groups.map(({ variables }) => variables.length), [3, 3]);
  assert.equal(model.groups[0].value, -model.groups[1].value);
  const flipped = await fit({ ...data, rows: data.rows.map((row) => row.with(2, -row[2])) }, free);
  assertClose(flipped.coefficients, model.coefficients.with(2, -model.coefficients[2]), 1e-7);
  assert.equal((await fit(data, { ...free, grouping: 0.01 })).options.ties, "value");
});

Deno.test("a large sparse table gives the dense answer, in either family", async () => {
  const random = Random.stream(1, 1),
    n = 400,
    p = 700,
    sparse = { shape: [n, p + 1], row: [], col: [], data: [] };
  const rows = range(n).map((i) => {
    const x = range(p).map((j) =>
      j === 5 ? 1e6 + random.normal() : random.uniform() < 0.04 ? 1 + random.uniform() : 0
    );
    x.push(Number(x[0] + x[1] + x[2] - x[3] + (x[5] - 1e6) + 0.3 * random.normal() > 0));
    x.forEach((value, j) =>
      value && (sparse.row.push(i), sparse.col.push(j), sparse.data.push(value))
    );
    return x;
  });
  const columns = [...range(p).map((j) => `x${j}`), "y"];
  for (const family of ["gaussian", "bernoulli"]) {
    const options = {
      ...free,
      family,
      penalty: "lasso",
      grouping: 0,
      grid: { sparsity: [0.005] },
      folds: 2,
    };
    const a = await fit({ sparse, columns }, options), b = await fit({ rows, columns }, options);
    assertClose(a.coefficients, b.coefficients, 1e-6);
    assertClose(a.heldOut.error, b.heldOut.error, 1e-3);
    assert(a.groups.length > 5);
  }
});

Deno.test("moments give the fit of their rows, tuned by a criterion", async () => {
  const { data, truth } = correlated(500, [2, 2, 0, 0, 1, 0, 0, 0], 1, 1), { columns, rows } = data;
  const means = columns.map((_, j) => mean(rows.map((row) => row[j])));
  const covariance = means.map((a, j) =>
    means.map((b, l) => sum(rows.map((row) => (row[j] - a) * (row[l] - b))) / 499)
  );
  const moments = { columns, covariance, means, observations: 500 },
    tuned = await fit(moments, base);
  assert.deepEqual([tuned.tuning.rule, tuned.heldOut], ["gcv", undefined]);
  assert.deepEqual(tuned.coefficients.map(Boolean), truth.map(Boolean));
  const again = await fit(data, tuned.options);
  for (const field of ["coefficients", "intercept", "objective"]) {
    assertClose(tuned[field], again[field], 1e-7);
  }
  await assertRefused(fit(moments, { ...base, identity: true }), "needs_table", /identity/);
  await assertRefused(fit(moments, odds), "needs_table", /family/);
});

Deno.test("two classes, a sum and a wide ridge resume exactly", async () => {
  const truth = range(40).map((j) => j < 3 ? 1 : 0), { data } = correlated(30, truth, 1, 1);
  await assertResumes(classes(40, truth), { ...odds, folds: 2 }, { chunks: 8 });
  await assertResumes(data, { ...base, sumToOne: true, folds: 2, grouping: 0 }, { chunks: 8 });
  const wide = correlated(20, range(600).map(() => 0.1), 1, 1).data;
  await assertResumes(wide, { ...free, sparsity: 0, grouping: 0, ridge: "auto", folds: 2 }, {
    chunks: 8,
  });
});
