import assert from "node:assert/strict";
import { Random } from "../../src/linalg/random.ts";
import { fit, predict } from "../../src/mod.ts";
import { localHost } from "../../src/host.ts";
import { methodNamed } from "../../src/methods/registry.ts";
import { readData } from "../../src/table/read/mod.ts";
import { complete } from "../../src/work.ts";
import { assertClose, assertRefused, assertResumes, warningCodes } from "../support/checks.ts";
import { loadTable, normalRows } from "../support/data.ts";
import { blockRows } from "../support/mixed_fits.ts";

/** What auto would ask for, without fitting it. */
async function chosen(data, given = {}) {
  return complete(methodNamed("auto").choose(await readData(data, localHost), given)).choice
    .options;
}

function poisson(mean, random) {
  let count = 0;
  for (let left = Math.exp(mean) * random.uniform(); left > 1; left *= random.uniform()) count++;
  return count;
}

function counts(sizeOf, spread = 0) {
  const random = new Random(2);
  return normalRows(80, 15).map((row, i) =>
    row.map((e, j) => poisson(sizeOf(i) * (1 + j % 4) * Math.exp(spread * e), random))
  );
}

Deno.test("auto tells the kinds of table apart", async () => {
  const ratings = blockRows(200, 16).map((row) =>
    row.map((x) => Math.max(1, Math.min(5, Math.round(3 + x))))
  );
  const kinds = [
    [loadTable("wine.csv"), {}, { method: "fgspca", scale: true }],
    [ratings, {}, { method: "fgspca", scale: true }],
    [loadTable("housevotes84.csv"), {}, { method: "sgpca", family: "bernoulli" }],
    [loadTable("gasoline.csv"), { ignore: ["octane"] }, { method: "sfpca" }],
    [loadTable("digits.csv"), { ignore: ["digit"] }, { method: "sfpca", structure: "8x8" }],
    [counts(() => 1), {}, { method: "sgpca", family: "poisson" }],
    [counts((i) => 1 + i % 5), {}, { method: "sgpca", family: "poisson", offset: "total" }],
    [counts((i) => 1 + i % 5, 0.9), {}, {
      method: "sgpca",
      family: "negative-binomial",
      offset: "total",
    }],
  ];
  for (const [data, given, wanted] of kinds) {
    assert.deepEqual(await chosen(data, given), { ...wanted, ...given });
  }
});

Deno.test("blocks of numbered variables are not a curve, and a noisy curve is", async () => {
  const noise = normalRows(120, 60), factors = normalRows(120, 6, 2);
  for (const size of [10, 20]) {
    const blocks = noise.map((row, i) =>
      row.map((e, j) => e + 2 * factors[i][Math.floor(j / size)])
    );
    assert.equal((await chosen(blocks)).method, "fgspca");
  }
  const curves = noise.map((row, i) =>
    row.map((e, j) =>
      e + factors[i].reduce((total, f, c) => total + f * Math.sin((c + 1) * j / 20 + c), 0)
    )
  );
  assert.equal((await chosen(curves)).method, "sfpca");
});

Deno.test("a few ratings of one thing are no curve, and levels are no counts", async () => {
  const columns = [..."abcdefghijkl"];
  const rows = normalRows(50, 13).map(([f, ...e]) =>
    e.map((x, j) => 6 * f + x + e[Math.max(0, j - 1)])
  );
  assert.deepEqual(await chosen({ columns, rows }), { method: "fgspca", scale: true });
  const words = rows.map((row, i) => [...row.slice(0, 5).map((x) => x > 0 ? "up" : "down"), i * i]);
  assert.deepEqual(await chosen(words), { method: "fgspca", scale: true, categories: "encode" });
});

Deno.test("a few gaps are filled, and many are fitted around", async () => {
  const gapped = (every) =>
    blockRows(60, 8).map((row, i) => row.map((x, j) => (i + 3 * j) % every ? x : null));
  assert.deepEqual(await chosen(gapped(29)), { method: "fgspca", scale: true, missing: "mean" });
  assert.deepEqual(await chosen(gapped(5)), { method: "sgpca", scale: true, family: "gaussian" });
});

Deno.test("options beside auto are kept, and limit the methods", async () => {
  const wine = loadTable("wine.csv"),
    result = await fit(wine, { method: "auto", nonzeros: 3, components: 2 });
  assert.deepEqual([result.method, result.options.scale, result.options.nonzeros], [
    "spca",
    true,
    3,
  ]);
  assert.deepEqual((await fit(wine, result.choice.options)).loadings, result.loadings);
  assert.equal((await chosen(wine, { scale: false })).scale, false);
  await assertRefused(
    fit(wine, { method: "auto", tau: 1, trials: 2 }),
    "invalid_option",
    /tau and trials|trials and tau/,
  );
});

Deno.test("the default method names auto where the table calls for another, unless it was asked for", async () => {
  const rows = counts((i) => 1 + i % 5), fixed = { components: 1, sparsity: 0, grouping: 0 };
  assert(warningCodes(await fit(rows, fixed)).includes("try_auto"));
  assert(!warningCodes(await fit(rows, { ...fixed, method: "fgspca" })).includes("try_auto"));
  assert(!warningCodes(await fit(blockRows(40, 9), fixed)).includes("try_auto"));
});

/** Two of eight numbers, with opposite signs, and a category predict y. One number has gaps. */
function records(n, seed, target = (y) => y) {
  return normalRows(n, 9, seed).map(([e, ...x], i) => ({
    ...Object.fromEntries(
      x.map((value, j) => [`x${j}`, j === 7 && i % 9 === 0 ? null : 10 ** (j % 3) * value]),
    ),
    soil: ["clay", "loam", "sand"][i % 3],
    y: target(2 * x[0] - 2 * x[1] + 3 * (i % 3 === 1) + e / 2),
  }));
}

Deno.test("a target alone settles categories, gaps and signs, and resumes like any fit", async () => {
  const train = records(90, 1),
    { result } = await assertResumes(train, { target: "y" }, { chunks: 4 });
  const { compared, options } = result.choice,
    least = Math.min(...compared.map(({ error }) => error));
  assert.deepEqual([...new Set(compared.map(({ options }) => options.method))], [
    "pls",
    "nnfsg",
    "spcrsvd",
  ]);
  assert.equal(compared.find(({ chosen }) => chosen).error, result.heldOut.error);
  assert(result.heldOut.error <= 1.02 * least);
  assert.equal(result.format, 2);
  assert((await predict(result, records(300, 2))).error < 0.32);
  const outright = await fit(train, options);
  assertClose(outright.coefficients, result.coefficients, 1e-9);
  assertClose(outright.heldOut.error, result.heldOut.error);
});

Deno.test("two words get probabilities, and 0 and 1 let both families compete", async () => {
  const words = await fit(records(120, 1, (y) => y > 1 ? "yes" : "no"), { target: "y" });
  assert.deepEqual([words.method, words.options.family, words.classes], ["nnfsg", "bernoulli", [
    "no",
    "yes",
  ]]);
  const { predictions, explained } = await predict(
    words,
    records(200, 2, (y) => y > 1 ? "yes" : "no"),
  );
  assert(predictions.every((p) => p >= 0 && p <= 1) && explained > 0.5, `${explained}`);
  const { choice } = await fit(records(120, 1, (y) => Number(y > 1)), { target: "y" });
  const kinds = choice.compared.map(({ options }) => options.family ?? options.method);
  assert(
    ["pls", "nnfsg", "bernoulli", "spcrsvd"].every((kind) => kinds.includes(kind)),
    kinds.join(),
  );
  // All are scored by squared error, which for a probability is at most a quarter if it is any use.
  assert(choice.compared.every(({ error }) => error < 0.25));
  assert.equal(choice.compared.find(({ chosen }) => chosen).options.family, "bernoulli");
});

Deno.test("on a few rows of noise the lowest error wins, and a useless model says so", async () => {
  for (let seed = 1; seed <= 4; seed++) {
    const result = await fit(normalRows(30, 11, seed), { target: "V1" });
    const errors = result.choice.compared.map(({ error }) => error);
    if (result.heldOut.explained > 0) continue;
    assert.equal(result.heldOut.error, Math.min(...errors));
    assert(warningCodes(result).some((code) => /no_better_than_mean|empty_model/.test(code)));
  }
  assert(
    warningCodes(await fit(normalRows(30, 11), { method: "pls", target: "V1" })).includes(
      "no_better_than_mean",
    ),
  );
});

Deno.test("a contender with nothing to tune is cross-validated all the same", async () => {
  const { choice, options } = await fit(records(60, 3), { target: "y", components: 2 });
  assert.equal(options.components, 2);
  assert.deepEqual([...new Set(choice.compared.map(({ options }) => options.method))], [
    "pls",
    "spcrsvd",
  ]);
  assert(choice.compared.every(({ explained }) => explained > 0.7));
});
