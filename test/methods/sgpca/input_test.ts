import assert from "node:assert/strict";
import { fit, predict, reconstruct } from "../../../src/mod.ts";
import { assertClose, assertRefused, objectivesByRun, warningCodes } from "../../support/checks.ts";
import { normalRows } from "../../support/data.ts";
import { columnOf, planted, sgpca, usedRows } from "./support.ts";

const quick = { components: 1, loadingShare: 1 };
const messageOf = (result, wanted) => result.warnings.find(({ code }) => code === wanted)?.message;

Deno.test("sgpca: one huge count leaves all finite, and the objective never rises", async () => {
  const rows = [[0, 1, 1000000], [1, 0, 2], [3, 1, 0], [0, 2, 1]];
  for (
    const more of [{}, { loadingShare: 1, ridge: 0 }, { loadingShare: 1, solver: "accelerated" }]
  ) {
    const options = { method: "sgpca", family: "poisson", components: 1, maxSteps: 300, ...more };
    for (const [run, values] of await objectivesByRun(rows, options)) {
      if (run.endsWith("fitting")) {
        assert(values.every((x, i) => i === 0 || x <= values[i - 1]), run);
      }
    }
    const result = await sgpca(rows, options);
    assert(result.devianceExplained[0] > 0.99, `${result.devianceExplained}`);
  }
  assert((await sgpca(rows, { components: 1 })).converged);
});

Deno.test("sgpca: separation stays finite, and the column of ones is named", async () => {
  const rows = [[1, 1, 0, 0, 1], [1, 0, 0, null, 1], [1, 0, 1, 1, 0]];
  for (
    const more of [{}, { loadingShare: 1 }, { loadingShare: 1, ridge: 0 }, { loadingShare: 0.4 }]
  ) {
    const result = await sgpca(rows, { family: "bernoulli", components: 2, ...more });
    assert(result.converged);
    assert.match(messageOf(result, "constant_columns"), /"V1"/);
    assert.deepEqual(result.loadings[0], [0, 0]);
    assert(result.intercepts[0] > 10 && result.intercepts[0] < 40);
  }
});

Deno.test("sgpca: a value outside its family is refused by its cell", async () => {
  const cases = [["bernoulli", 2], ["poisson", -1], ["poisson", 0.5], ["gamma", 0], [
    "exponential",
    -2,
  ], ["binomial", 5]];
  for (const [family, bad] of cases) {
    const rows = [[1, null], [1, 1], [1, bad], [1, 1]],
      trials = family === "binomial" ? 4 : undefined;
    for (const missing of ["mask", "drop"]) {
      const cell = new RegExp(`Row 3 of column "V2" holds ${bad}, but the ${family}`);
      await assertRefused(sgpca(rows, { family, trials, missing }), "outside_family", cell);
    }
  }
  const model = await sgpca([[1, 0], [0, 1], [1, 1]], quick);
  await assertRefused(predict(model, [[1, 0], [3, 1]]), "outside_family", /Row 2 of column "V1"/);
});

Deno.test("sgpca: options that do not suit the table are refused", async () => {
  const data = { columns: ["a", "b", "kind"], rows: [[1, 2, "x"], [2, 1, "y"], [4, 4, "x"]] };
  const refused = (options, code, pattern) => assertRefused(sgpca(data, options), code, pattern);
  await refused({ family: "binomial" }, "invalid_option", /needs trials/);
  await refused({ family: "poisson", trials: 3 }, "invalid_option", /trials is for binomial/);
  await refused({ family: { aa: "poisson" } }, "unknown_column", /"aa".*"a"/);
  await refused({ family: { kind: "poisson" } }, "outside_family", /make it multinomial/);
  await refused({ family: "gamma", center: false }, "invalid_option", /needs an intercept/);
  await refused({ variableShare: 0 }, "invalid_option", /variableShare/);
  await refused({ loadingShare: 1, grid: { loadingShare: [0.5] } }, "invalid_option", /both/);
  await assertRefused(sgpca([[1, 2], [1, 2], [1, null]]), "no_variance", /constant/);
  await assertRefused(sgpca([[1, 2], [null, null]]), "too_few_rows", /rows with values/);
  const names = Array.from({ length: 200 }, (_, i) => [i % 2, `name ${i}`]);
  await assertRefused(
    sgpca(names, { family: { V2: "multinomial" } }),
    "invalid_categories",
    /200 different/,
  );
});

Deno.test("sgpca: families are detected and reported", async () => {
  const detected = async (families, more) =>
    (await sgpca(planted(families, { missing: 0.1 }).data, { ...quick, ...more })).options.family;
  for (const family of ["gaussian", "bernoulli", "poisson"]) {
    assert.equal(await detected(Array(4).fill(family)), family);
  }
  assert.equal(await detected(Array(4).fill("binomial"), { trials: 4 }), "binomial");
  assert.equal(await detected(Array(4).fill("binomial"), { offset: "total" }), "poisson");
  assert.equal(await detected(Array(4).fill("poisson"), { dispersion: 1 }), "negative-binomial");
  assert.equal(await detected(Array(4).fill("bernoulli"), { missing: "mean" }), "bernoulli");
  assert.deepEqual(await detected(["gaussian", "bernoulli", "poisson"]), {
    x1: "gaussian",
    x2: "bernoulli",
    x3: "poisson",
  });
  assert.deepEqual(await detected(["bernoulli", "poisson", "gamma"], { family: { X3: "gamma" } }), {
    x1: "bernoulli",
    x2: "poisson",
    x3: "gamma",
  });
  assert.equal((await sgpca([[0, 3], [1, 0], [0, 2], [0, 1]], quick)).options.family, "poisson");
});

Deno.test("sgpca: a categorical column has a loading for each level, and only if it is named", async () => {
  const { data } = planted(["multinomial", "poisson", "multinomial", "binomial"]);
  const model = await sgpca(data, { ...quick, family: { x1: "multinomial", x4: "multinomial" } });
  assert.deepEqual(model.variables, [
    "x1=low",
    "x1=mid",
    "x1=top",
    "x2",
    ...[0, 1, 2, 3, 4].map((x) => `x4=${x}`),
  ]);
  assert.deepEqual(model.labels.map(({ name }) => name), ["x3"]);
  const [means] = await reconstruct(model, [[2]]);
  assertClose(means[0] + means[1] + means[2], 1);
  const unseen = { columns: data.columns, rows: [["other", 1, "low", 1]] };
  await assertRefused(
    predict(model, unseen),
    "outside_family",
    /Row 1 of column "x1" holds "other"/,
  );
});

Deno.test("sgpca: empty rows and columns are named, and change nothing else", async () => {
  const { rows } = planted(Array(6).fill("poisson"), { n: 30 }).data;
  rows[4].fill(0);
  const holed = rows.toSpliced(2, 0, Array(6).fill(null)).map((
    row,
    i,
  ) => [...row, null, i === 2 ? null : 0]);
  const options = { ...quick, ridge: 0.01 };
  const [plain, result] = [await sgpca(rows, options), await sgpca(holed, options)];
  assert.match(messageOf(result, "empty_rows"), /row 3$/);
  assert.match(messageOf(result, "zero_rows"), /\b6\b/);
  assert.match(messageOf(result, "empty_columns"), /"V7"/);
  assert.match(messageOf(result, "constant_columns"), /"V8"/);
  assertClose(result.loadings, [...plain.loadings, [0], [0]], 1e-6);
  assertClose(result.scores, plain.scores.toSpliced(2, 0, [0]), 1e-5);
  assert.deepEqual((await predict(result, [Array(8).fill(null)])).scores, [[0]]);
});

Deno.test("sgpca: missing cells are masked, so an exact table's are recovered", async () => {
  const whole = normalRows(25, 1).map(([u]) => [1, -2, 3, 0.5, 2].map((w, j) => j + w * u));
  const rows = whole.map((row, i) => row.map((x, j) => (i + j) % 5 === 0 ? null : x));
  const model = await sgpca(rows, { ...quick, ridge: 0 });
  assertClose(await reconstruct(model, model.scores), whole, 1e-4);
  await assertRefused(sgpca(rows, { missing: "refuse" }), "missing_value", /Row 1/);
});

Deno.test("sgpca: asking for more components than there can be gives fewer, and says why", async () => {
  const cases = [
    [
      [[9, 1, 0, 1, 0], [9, 1, 0, 0, 1], [9, 0, 1, 1, 0], [9, 0, 1, 0, 1]],
      { family: "gaussian" },
      2,
      /rank of the data is 2/,
    ],
    [[[1, 2, 3, 4, 5], [2, 0, 1, 7, 3]], {}, 1, /2 centred rows allow 1/],
    [normalRows(9, 5), { variableShare: 0.4 }, 2, /variableShare allows 2/],
  ];
  for (const [rows, options, k, cause] of cases) {
    const result = await sgpca(rows, { components: 3, ...options });
    assert.equal(result.loadings[0].length, k);
    assert.match(messageOf(result, "fewer_components"), cause);
  }
});

Deno.test("sgpca: a very wide table fits", async () => {
  const rows = normalRows(20, 50_000).map((row, i) =>
    row.map((x, j) => Number(j < 500 ? i < 10 : x > 0))
  );
  const result = await sgpca(rows, { components: 1, variableShare: 0.01, starts: 1 });
  assert.equal(usedRows(result), 500);
  assert(columnOf(result.loadings, 0).slice(0, 500).every((x) => x > 0));
  assert(!warningCodes(result).includes("not_converged"));
});

Deno.test("sgpca: a damaged model is refused", async () => {
  const rows = [[1, 2], [2, 1], [4, 5]], model = await sgpca(rows, { ...quick, family: "gamma" });
  const options = (more) => ({ options: { ...model.options, ...more } });
  const faults = [
    { intercepts: [-1] },
    { intercepts: [-1, "x"] },
    options({ ridge: "x" }),
    options({ family: { V1: "gamma" } }),
    options({ family: "binomial" }),
  ];
  for (const fault of faults) {
    await assertRefused(predict({ ...model, ...fault }, rows), "invalid_model", /./);
  }
});

Deno.test("sgpca: in a survey, ages and incomes are not counts, and a loud column is named", async () => {
  const { rows } = planted(["bernoulli", "poisson", "gaussian", "gaussian"], { n: 200 }).data;
  const data = {
    columns: ["owner", "visits", "age", "income", "id"],
    rows: rows.map((
      [owner, visits, a, b],
      i,
    ) => [owner, visits, Math.round(20 + 5 * a), Math.round(2e4 + 4e3 * b), i]),
  };
  const result = await sgpca(data, quick);
  assert.deepEqual(Object.values(result.options.family), [
    "bernoulli",
    "poisson",
    "gaussian",
    "gaussian",
    "gaussian",
  ]);
  assert.match(messageOf(result, "uneven_variances"), /"income", "id".*set scale/);
  assert(!messageOf(await sgpca(data, { ...quick, scale: true }), "uneven_variances"));
  const counted = await sgpca(data, { ...quick, family: { income: "poisson" }, scale: true });
  assert.match(messageOf(counted, "uneven_variances"), /"income".*family gaussian/);
});

Deno.test("sgpca: an empty column may have any family, whether it is masked or left out", async () => {
  const rows = planted(Array(3).fill("binomial")).data.rows.map((row) => [...row, null]);
  for (const kind of ["multinomial", "binomial"]) {
    for (const missing of ["mask", "drop"]) {
      const options = { ...quick, family: { V4: kind }, trials: { V1: 4, V4: 2 }, missing };
      const model = await sgpca(rows, options);
      assert.match(messageOf(model, "empty_columns"), /"V4"/);
      const data = { columns: ["V1", "V2", "V3", "V4"], rows };
      assertClose((await predict(model, data)).scores, model.scores, 0.02);
    }
  }
  await assertRefused(sgpca(rows, { trials: { V5: 4 } }), "unknown_column", /"V5" for trials/);
});

Deno.test("sgpca: ratings and rounded measurements are Gaussian", async () => {
  for (
    const round of [
      (x) => Math.max(1, Math.min(5, Math.round(3 + x))),
      (x) => Math.round(170 + 9 * x),
    ]
  ) {
    const rows = normalRows(80, 6).map((row) => row.map(round));
    assert.equal((await sgpca(rows, quick)).options.family, "gaussian");
  }
});

Deno.test("sgpca: pairs of words are Bernoulli when asked for, in new rows too", async () => {
  const { columns, rows } = planted(Array(6).fill("bernoulli"), { missing: 0.1 }).data;
  const numbers = await sgpca({ columns, rows }, quick),
    named = Object.fromEntries(columns.map((name) => [name, "bernoulli"]));
  for (
    const [words, family] of [[["No", "yes"], "bernoulli"], [["against", "for"], named], [[
      "n",
      "y",
    ], named]]
  ) {
    const data = {
      columns: [...columns, "party"],
      rows: rows.map((row, i) => [...row.map((x) => words[x] ?? null), i % 2 ? "left" : "right"]),
    };
    const model = await sgpca(data, { ...quick, family });
    assert.equal(model.variables[0], words[1] === "for" ? "x1=for" : "x1");
    assert.deepEqual([model.loadings, model.labels[0].name], [numbers.loadings, "party"]);
    assert.deepEqual((await fit(data, model.options)).loadings, model.loadings);
    for (const i of [0, 1, 2]) {
      assertClose((await predict(model, { ...data, rows: [data.rows[i]] })).scores, [
        model.scores[i],
      ], 0.02);
    }
  }
  const worded = rows.map((row) => row.map((x) => ["a", "b"][x] ?? null));
  assert.deepEqual(
    (await sgpca(worded, { ...quick, family: "bernoulli" })).loadings,
    numbers.loadings,
  );
});

Deno.test("sgpca: only columns that the scores separate are said to be", async () => {
  const { rows } = planted(Array(12).fill("bernoulli"), { n: 200 }).data;
  assert(!messageOf(await sgpca(rows, quick), "separation"));
  const blocks = rows.map((row, i) => [...Array(6).fill(i % 2), ...row.slice(0, 2)]);
  assert.match(messageOf(await sgpca(blocks, quick), "separation"), /"V1".*ridge/);
  assert.doesNotMatch(messageOf(await sgpca(blocks, quick), "separation"), /"V7"/);
});

Deno.test("sgpca: levels go by their column's name in select, and are not transformed", async () => {
  const { data } = planted(["multinomial", "gamma", "gamma", "multinomial"], { missing: 0.1 });
  const options = {
    ...quick,
    family: { x1: "multinomial", x4: "multinomial" },
    select: ["x1", "x2", "x3"],
  };
  const logs = data.rows.map((row) => row.map((x) => typeof x === "number" ? Math.log(x) : x));
  const [model, byHand] = [
    await sgpca(data, { ...options, transform: "log" }),
    await sgpca({ ...data, rows: logs }, options),
  ];
  assert.deepEqual(model.variables, ["x1=low", "x1=mid", "x1=top", "x2", "x3"]);
  assertClose(model.loadings, byHand.loadings, 1e-6);
  assertClose((await predict(model, data)).scores, model.scores, 0.02);
  const rest = await sgpca(data, {
    ...quick,
    family: "multinomial",
    ignore: ["x2", "*3"],
    missing: "mean",
  });
  assert.equal(rest.variables.length, 6);
  assertClose((await predict(rest, data)).scores, rest.scores, 0.02);
});
