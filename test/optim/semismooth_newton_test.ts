import assert from "node:assert/strict";
import { inverse } from "ml-matrix";
import { SemismoothNewton } from "../../src/optim/semismooth_newton.ts";
import * as made from "../../src/penalties/roughness.ts";
import { fusedLasso, lasso } from "../../src/penalties/thresholds.ts";
import { Meter } from "../../src/solver/rounds.ts";
import { complete } from "../../src/work.ts";
import { assertClose } from "../support/checks.ts";
import { normalRows } from "../support/data.ts";
import { chainOmega, gridOmega, PROXES, smoothing } from "../methods/sfpca/support.ts";

const chainRoughness = (...how) => complete(made.chainRoughness(...how));
const gridRoughness = (...how) => complete(made.gridRoughness(...how));

const signal = (size) =>
  Float64Array.from(normalRows(1, size)[0], (x, j) => x + 5 * Math.max(0, Math.sin(j / 200)));

function solved(solver, z, penalties) {
  const meter = new Meter();
  let from;
  for (;;) {
    from = complete(solver.solve(z, penalties, { tolerance: 1e-10, from, moved: 1 }, meter));
    if (!from.unfinished) return { x: from.x, work: meter.spent };
  }
}

/** The largest breach of the lasso's optimality conditions. */
function breach(solver, x, z, { sparsity, smoothness }) {
  const sx = x.slice();
  solver.system.smooth(smoothness, x, sx);
  return x.reduce((most, a, j) => {
    const pull = z[j] - sx[j];
    return Math.max(most, a ? Math.abs(pull - sparsity * Math.sign(a)) : Math.abs(pull) - sparsity);
  }, 0);
}

Deno.test("a solve takes little work however large the smoothness", () => {
  const z = signal(2000), solver = new SemismoothNewton(chainRoughness(2000, 2), lasso(false));
  for (const smoothness of [0.01, 1, 1e2, 1e4, 1e6, 1e8]) {
    const penalties = { sparsity: 1.5, smoothness }, { x, work } = solved(solver, z, penalties);
    assert(work <= 4e7, `${work} operations at ${smoothness}`);
    assert(x.includes(0));
    // S magnifies an error in x by up to 16 times the smoothness.
    assertClose(breach(solver, x, z, penalties), 0, 1e-7 + 16 * smoothness * 1e-11);
  }
});

Deno.test("a grid too large to factor is solved by conjugate gradients", () => {
  const z = signal(4900), solver = new SemismoothNewton(gridRoughness([70, 70], 2), lasso(false));
  assert(!solver.system.canFactor);
  const penalties = { sparsity: 1.5, smoothness: 3 };
  assertClose(breach(solver, solved(solver, z, penalties).x, z, penalties), 0, 1e-6);
});

Deno.test("fusion gives exact ties and exact zeros", () => {
  const chain = chainRoughness(6, 2),
    solver = new SemismoothNewton(chain, fusedLasso(chain.links, false));
  const { x } = solved(solver, Float64Array.of(5, 5.2, 4.8, 0.3, -0.2, 0.1), {
    sparsity: 0.6,
    smoothness: 0,
  });
  assertClose(x[0], 5 - 0.6 - 0.6 / 3, 1e-9);
  assert.deepEqual([...x], [x[0], x[0], x[0], 0, 0, 0]);
});

Deno.test("whole numbers, where multipliers often end at their limits, tie exactly too", () => {
  const chain = chainRoughness(40, 2),
    solver = new SemismoothNewton(chain, fusedLasso(chain.links, false));
  const pattern = (x, within) =>
    x.map((a, j) => [Math.abs(a) <= within, Math.abs(a - x[j - 1]) <= within]);
  for (const row of normalRows(30, 40)) {
    const z = row.map((x, j) => Math.round(2 * x + 4 * Math.sin(j / 5)));
    const { x } = solved(solver, Float64Array.from(z), { sparsity: 1, smoothness: 0 });
    assertClose(x, PROXES.fused(z, 1), 1e-8);
    assert.deepEqual(pattern([...x], 0), pattern(PROXES.fused(z, 1), 1e-9));
  }
});

Deno.test("the degrees of freedom are the trace of S⁻¹", () => {
  const cases = [[chainRoughness(30, 2), chainOmega(30)], [
    gridRoughness([4, 6], 2),
    gridOmega(4, 6),
  ]];
  for (const [roughness, omega] of cases) {
    for (const alpha of [0, 0.3, 1000]) {
      const trace = complete(
        new SemismoothNewton(roughness, lasso(false)).trace(alpha, new Meter()),
      );
      assertClose(trace / inverse(smoothing(omega, alpha)).trace(), 1, 0.01);
    }
  }
});
