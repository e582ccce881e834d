import assert from "node:assert/strict";
import { Random } from "../../src/linalg/random.ts";
import { methods } from "../../src/methods/registry.ts";
import { InputError, predict, reconstruct } from "../../src/mod.ts";
import { tablesOf } from "../../src/model/tables.ts";
import { report as reportOf } from "../../src/report.ts";
import { loadModel } from "../../src/predict.ts";
import { assertClose, assertRefused } from "../support/checks.ts";
import { dataPath, loadTable } from "../support/data.ts";

const read = (name) => JSON.parse(Deno.readTextFileSync(dataPath(`models/${name}.json`)));

/** For each method: the table that its sample came from, and its answers for the last three rows. */
const ANSWERS = read("answers");

const SAMPLES = Object.entries(ANSWERS).map(([name, { table, ...answers }]) => {
  const { columns, rows } = loadTable(table);
  return { name, model: read(name), answers, data: { columns, rows: rows.slice(-3) } };
});

Deno.test("every method has a format-1 sample, and each kind of format 2 has one", () => {
  const having = (format) =>
    SAMPLES.filter(({ model }) => model.format === format).map(({ name }) => name).sort();
  assert.deepEqual(
    having(1),
    methods.filter(({ choose }) => !choose).map(({ name }) => name).sort(),
  );
  assert.deepEqual(having(2), ["categories", "offset", "probabilities", "transform"]);
});

for (const { name, model, answers, data } of SAMPLES) {
  Deno.test(`the format-${model.format} sample of ${name} opens whole`, () => {
    const loaded = loadModel(model);
    assert.deepEqual(loaded, model);
    const tables = tablesOf(loaded).map(({ text }) => text).join("");
    const report = reportOf(loaded);
    for (const variable of model.variables) {
      assert(tables.includes(variable) && report.includes(variable), variable);
    }
    assert.doesNotMatch(tables + report, /NaN|undefined/);
  });

  Deno.test(`the format-${model.format} sample of ${name} gives its recorded answers`, async () => {
    const found = await predict(model, data);
    const all = { ...found, ...answers.rows && { rows: await reconstruct(model, answers.scores) } };
    assert.deepEqual(
      Object.keys(all).filter((key) => !/^(error|explained)$/.test(key)),
      Object.keys(answers),
    );
    // sgpca finds its scores by iterating.
    const tolerance = model.method === "sgpca" ? 1e-4 : 1e-9;
    for (const field in answers) assertClose(all[field], answers[field], tolerance);

    const { scores: _s, fitted: _f, observed: _o, labels: _l, tuning: _t, ...trimmed } = model;
    const later = { ...trimmed, novelty: 1, options: { ...model.options, novelty: 1 } };
    assert.deepEqual(await predict(later, data), found);
  });
}

Deno.test("a damaged model is refused, naming the fault", async () => {
  const [{ model, data }] = SAMPLES, { loadings, variables } = model;
  const faults = [
    [{ format: undefined }, /format is missing/],
    [{ method: "lasso" }, /no method "lasso"/],
    [{ variables: variables.with(1, variables[0]) }, /two variables are named "alcohol"/],
    [{ loadings: undefined }, /neither loadings nor coefficients/],
    [{ loadings: loadings.slice(1) }, /13 variables but loadings for 12/],
    [{ loadings: loadings.with(4, [1]) }, /row 5 of loadings/],
    [{ loadings: loadings.map(() => []) }, /0 components/],
    [{ loadings: loadings.with(2, loadings[2].with(0, NaN)) }, /loadings\.2\.0/],
    [{ scales: model.scales.with(3, 0) }, /scales\.3/],
    [{ means: undefined }, /means is missing/],
    [{ scales: undefined }, /scales is missing/],
    [{ options: { missing: "mask" } }, /cannot mask/],
  ];
  for (const [change, pattern] of faults) {
    await assertRefused(predict({ ...model, ...change }, data), "invalid_model", pattern);
  }
  for (const value of [null, [], "{}", 3]) {
    await assertRefused(predict(value, data), "invalid_model", /not a JSON object/);
  }
  await assertRefused(predict({ ...model, format: 3 }, data), "model_format", /format 3.*upgrade/);
  const { intercept: _, ...line } = SAMPLES[1].model;
  await assertRefused(predict(line, SAMPLES[1].data), "invalid_model", /intercept is missing/);
});

// deno-fmt-ignore
const ODDITIES = [
  null, true, false, 0, -1, 0.5, 2, 1e9, 1e155, 1e308, -1e308, 5e-324, NaN, Infinity, "", "auto",
  "mask", "drop", "mean", "gamma", "poisson", "binomial", "multinomial", "gaussian", "sgpca", "sfpca",
  "nnfsg", "pca", "__proto__", "constructor", "a=b", [], [[]], [1], [[1]], [null], ["a"], {},
  { length: 1e9 }, { toString: 1 }, JSON.parse('{"__proto__": {"a": 1}}'),
];

/** A copy with one thing changed, at any depth. What it does not touch is shared. */
function mutated(value, random, depth = 0) {
  const pick = (list) => list[Math.floor(random.uniform() * list.length)];
  const keys = typeof value === "object" && value !== null ? Object.keys(value) : [];
  if (keys.length === 0 || random.uniform() < (depth ? 0.2 : 0.002)) {
    const scaled = typeof value === "number" && random.uniform() < 0.5;
    return scaled ? value * pick([0, -1, 1e3, 1e30, 1e150, 1e300, 1e-300]) : pick(ODDITIES);
  }
  const copy = Array.isArray(value) ? [...value] : { ...value }, key = pick(keys);
  const move = random.uniform();
  if (move < 0.8) copy[key] = mutated(value[key], random, depth + 1);
  else if (move < 0.87) copy[key] = value[pick(keys)];
  else if (!Array.isArray(copy)) delete copy[key];
  else if (move < 0.94) copy.splice(Number(key), 1);
  else copy.push(value[key]);
  return copy;
}

Deno.test("10,000 damaged models each give an InputError or finite numbers", async () => {
  // What scoring never reads would only soak up the changes.
  const unread = /^(scores|fitted|observed|labels|tuning|trace|groups|weights|rotation|warnings)$/;
  const bases = SAMPLES.map(({ model, data }) => ({
    model: Object.fromEntries(Object.entries(model).filter(([field]) => !unread.test(field))),
    data: { ...data, rows: data.rows.slice(0, 2) },
    scores: [model.scores?.[0] ?? [1]],
  }));
  const outcomes = { answered: 0, refused: 0 };
  for (let seed = 0; seed < 10_000; seed++) {
    const random = Random.stream(seed, 3), base = bases[seed % bases.length];
    let model = base.model;
    do model = mutated(model, random); while (random.uniform() < 0.5);
    try {
      const answer = random.uniform() < 0.7
        ? Object.values(await predict(model, base.data))
        : await reconstruct(model, base.scores);
      assert(answer.length > 0 && answer.flat(2).every(Number.isFinite));
      outcomes.answered++;
    } catch (error) {
      assert(error instanceof InputError, `seed ${seed}: ${error.stack}`);
      assert.doesNotMatch(error.message, /\[object /, `seed ${seed}`);
      outcomes.refused++;
    }
  }
  assert(outcomes.answered > 2000 && outcomes.refused > 2000, JSON.stringify(outcomes));
});
