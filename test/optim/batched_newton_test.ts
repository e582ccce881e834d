import assert from "node:assert/strict";
import { Random } from "../../src/linalg/random.ts";
import { range } from "../../src/linalg/vector.ts";
import { minimised, newtonStep } from "../../src/optim/batched_newton.ts";
import { complete } from "../../src/work.ts";
import { assertClose } from "../support/checks.ts";

/** Poisson regressions of one count each on one number, from starts near and far. */
function problems() {
  const random = new Random(2), all = range(200), evaluated = [];
  const counts = all.map((u) => 1 + u % 9), slope = 1.5;
  function terms(ids, x, order) {
    if (order === 0) evaluated.push(...ids);
    const means = x.map((value) => Math.exp(slope * value));
    return {
      loss: means.map((mean, l) => mean - counts[ids[l]] * slope * x[l]),
      gradient: means.map((mean, l) => slope * (mean - counts[ids[l]])),
      hessian: means.map((mean) => slope * slope * mean),
    };
  }
  const best = counts.map((count) => Math.log(count) / slope);
  const x = Float64Array.from(best, (value) => value + random.normal());
  const units = { ids: Int32Array.from(all), size: 1, x, ridge: new Float64Array(1), terms };
  return { units, best, evaluated, reach: Float64Array.of(slope) };
}

Deno.test("a Newton step that is sure to gain is the same step, and is not evaluated", () => {
  const { units, evaluated, reach } = problems(), trusted = newtonStep({ ...units, reach });
  const spared = 200 - new Set(evaluated).size, checked = newtonStep(units);
  assert(spared > 50 && spared < 200, `${spared}`);
  assert.deepEqual(trusted.x, checked.x);
  const gains = ({ before, after }) => before.map((value, u) => value - after[u]);
  // Over a move of 1, e^θ gains from 3 − e to 1 − 1/e of the decrement, where a parabola gains half.
  const estimates = gains(trusted),
    shares = gains(checked).map((gain, u) => gain / estimates[u] / 2);
  assert(shares.every((share) => share > 3 - Math.E && share < 1 - 1 / Math.E));
});

Deno.test("Newton steps take each problem to its own minimum", () => {
  const { units, best, reach } = problems();
  for (const more of [{}, { reach }]) {
    assertClose(complete(minimised({ ...units, ...more }, 0)).x, best, 1e-6);
  }
});
