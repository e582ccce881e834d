import assert from "node:assert/strict";
import { angle, neighbourAccuracy, padded, spiked } from "../../../bench/designs/sgpca.ts";
import { extraData, loadTable } from "../../support/data.ts";
import { planted, sgpca, usedRows } from "./support.ts";

const COUNTS = {
  family: "poisson",
  n: 100,
  p: 200,
  strengths: [4, 3.5, 3, 2.5],
  active: 40,
  shared: true,
};

Deno.test("sgpca: finds the subspace of counts where Gaussian sparse PCA does not", async () => {
  const options = { components: 4, variableShare: 0.2, starts: 1 };
  const angleOf = async (design, more) => {
    const { rows, truth } = spiked(design, 1);
    return angle((await sgpca(rows, { ...options, ...more })).loadings, truth);
  };
  assert(await angleOf(COUNTS) < 20);
  assert(await angleOf({ ...COUNTS, missing: 0.2 }) < 27);
  assert(await angleOf(COUNTS, { family: "gaussian" }) > 45);
});

Deno.test("sgpca: held-out cells choose about the true number of variables", async () => {
  const { rows, truth } = spiked({ ...COUNTS, p: 100, strengths: [4, 3], active: 20 }, 2);
  const result = await sgpca(rows, { components: 2 }), { candidates, choice } = result.tuning;
  assert(usedRows(result) >= 14 && usedRows(result) <= 30, `${usedRows(result)}`);
  assert(angle(result.loadings, truth) < 15);
  assert.equal(choice.score, Math.min(...candidates.map(({ score }) => score)));
  const { tuning } = await sgpca(rows, { components: 2, grid: { loadingShare: [0.02, 0.2, 0.9] } });
  const tried = new Set(tuning.candidates.map(({ values }) => values.loadingShare));
  assert.deepEqual([...tried], [0.9, 0.2, 0.02]);
  assert.equal(tuning.choice.values.loadingShare, 0.2);
});

Deno.test("sgpca: the first component of the House votes is the party", async () => {
  const result = await sgpca(loadTable("housevotes84.csv"), { components: 2 });
  const agree = result.scores.filter(([x], i) =>
    x > 0 === (result.labels[0].values[i] === "republican")
  );
  assert(Math.max(agree.length, 435 - agree.length) > 0.85 * 435);
});

Deno.test("sgpca: HapMap's continents separate, and screening keeps no shuffled column", {
  ignore: !extraData,
}, async () => {
  const { rows } = loadTable("ci-only/hapmap.csv"), alleles = rows.map((row) => row.slice(0, -1));
  const continents = rows.map((row) => row.at(-1).replace("JPT", "CHB"));
  const result = await sgpca(padded(alleles, 9, 4), {
    components: 3,
    variableShare: 0.01,
  });
  assert(neighbourAccuracy(result.scores, continents) >= 0.98);
  assert.equal(usedRows({ loadings: result.loadings.slice(alleles[0].length) }), 0);
});

Deno.test("sgpca: left out, the number of components is the number that stand out", async () => {
  for (const strengths of [[12], [12, 10, 9]]) {
    const { rows } = spiked({ ...COUNTS, family: "bernoulli", strengths }, 1);
    assert.equal(
      (await sgpca(rows, { loadingShare: 1 })).options.components,
      strengths.length,
    );
  }
});

Deno.test("sgpca: with few mixed columns, tuning keeps those that share a component", async () => {
  const families = ["gaussian", "poisson", "bernoulli", "bernoulli", "poisson", "gaussian"];
  for (const seed of [1, 2, 3]) {
    const { data } = planted([...families, "gaussian", "bernoulli"], {
      n: 400,
      missing: 0.05,
      seed,
    });
    const { loadings } = await sgpca(data, { components: 2, scale: true });
    const homes = loadings.map(([a, b]) =>
      Math.max(Math.abs(a), Math.abs(b)) < 0.2 ? NaN : Number(Math.abs(b) > Math.abs(a))
    );
    assert.deepEqual(homes, [0, 1, 0, 1, 0, 1, 0, 1]);
  }
});
