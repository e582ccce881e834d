import assert from "node:assert/strict";
import { spectrum } from "../../../bench/designs/nnfsg.ts";
import { range } from "../../../src/linalg/vector.ts";
import { peaksOf } from "../../../src/model/peaks.ts";
import { fit, predict } from "../../../src/mod.ts";
import { assertClose, assertRefused, assertResumes } from "../../support/checks.ts";
import { extraData, loadTable, normalRows } from "../../support/data.ts";

const options = { method: "nnfsg", target: "intensity", identity: true };

Deno.test("identity is the regression on an identity matrix", async () => {
  const y = normalRows(12, 1).map(([value]) => value + 0.5);
  const explicit = {
    columns: [...range(12).map(String), "intensity"],
    rows: y.map((value, i) => [...range(12).map((j) => Number(i === j)), value]),
  };
  for (const graph of [undefined, "chain"]) {
    const fixed = {
      ...options,
      penalty: "lasso",
      sparsity: 0.01,
      grouping: 0.004,
      ridge: 0.01,
      graph,
    };
    const implicit = await fit({ columns: ["intensity"], rows: y.map((value) => [value]) }, fixed);
    const full = await fit(explicit, { ...fixed, identity: false, center: false });
    assertClose(implicit.coefficients, full.coefficients, 1e-7);
    assertClose(implicit.objective, full.objective, 1e-12);
    assert.deepEqual(implicit.variables, range(12).map((i) => String(i + 1)));
  }
});

Deno.test("a made-up spectrum gives one base group and its peaks, and resumes", async () => {
  const { data, apexes } = spectrum(5000, 1);
  for (const graph of [undefined, "chain"]) {
    const { result } = await assertResumes(data, { ...options, graph }, { chunks: 4 });
    assertClose([result.base, result.noise], [50, 5], 0.5);
    const tall = result.peaks.filter(({ height }) => height > 30);
    assertClose(tall.map(({ position }) => position), apexes.map((i) => data.rows[i][0]), 2.5 / 64);
    assert(result.peaks.length <= apexes.length + 1);
    if (!graph) assert(result.coefficients.filter((value) => value === result.base).length > 4800);
  }
});

Deno.test("a run with a deep valley is two peaks", () => {
  const beta = Float64Array.of(0, 5, 9, 8, 9.5, 2, 7, 3, 0, 1, 0, 4), at = beta.map((_, i) => i);
  assert.deepEqual(peaksOf(beta, at, 0, 3).map(({ from, position, to }) => [from, position, to]), [
    [1, 4, 5],
    [6, 6, 7],
    [11, 11, 11],
  ]);
});

Deno.test("the myoglobin spectrum shows its isotope peaks", { ignore: !extraData }, async () => {
  const { peaks, base, coefficients } = await fit(
    loadTable("ci-only/myoglobin_800_834.csv"),
    options,
  );
  const tall = peaks.filter(({ height }) => height > 45).map(({ position }) => position);
  assertClose(tall, [803.92, 804.42, 804.93, 805.43, 831.42, 831.93, 832.43], 0.02);
  assert(coefficients.filter((value) => value === base).length > 1900);
});

Deno.test("identity refuses folds and new rows", async () => {
  const { data } = spectrum(800, 1);
  await assertRefused(
    fit(data, { ...options, folds: 5 }),
    "invalid_option",
    /identity cannot use folds/,
  );
  const model = await fit(data, { ...options, ignore: ["mz"] });
  assert.equal(model.variables[0], "1");
  await assertRefused(predict(model, data), "invalid_model", /cannot predict/);
});
