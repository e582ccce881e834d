import assert from "node:assert/strict";
import { Matrix } from "ml-matrix";
import { matrix } from "../../../src/linalg/matrix.ts";
import { Random } from "../../../src/linalg/random.ts";
import { inRounds, Meter } from "../../../src/solver/rounds.ts";
import { Lasso } from "../../../src/methods/spcrsvd/pivots.ts";
import { complete } from "../../../src/work.ts";
import { assertClose } from "../../support/checks.ts";

Deno.test("the pivoting lasso meets its optimality condition, with more variables than rows", () => {
  for (let seed = 1; seed <= 10; seed++) {
    const random = new Random(seed), m = 30, draw = () => random.normal();
    const a = Matrix.rand(12, m, { random: draw });
    const h = a.transpose().mmul(a).add(Matrix.eye(m).mul(1e-6));
    const linear = a.transpose().mmul(Matrix.rand(12, 1, { random: draw }));
    const gradient = (x) => h.mmul(Matrix.columnVector([...x])).add(linear).to1DArray();
    const start = new Float64Array(m).map((_, j) => j % 3 ? draw() : 0);
    const limits = new Float64Array(m).map((_, j) => 0.2 + j % 2);
    const hessian = matrix(m, m, Float64Array.from(h.to1DArray()));
    const lasso = new Lasso(hessian, Float64Array.from(gradient(start)), limits, start);
    for (let turn = 0; turn < 2; turn++) {
      while (complete(lasso.solve(new Meter())) > 0);
      gradient(lasso.x).forEach((g, j) => {
        if (lasso.x[j] === 0) assert(Math.abs(g) <= limits[j] * (1 + 1e-8));
        else assertClose(g, -Math.sign(lasso.x[j]) * limits[j], 1e-6);
      });
      const tilt = a.getRowVector(0).transpose();
      lasso.tilt(0.5, Float64Array.from(tilt.to1DArray()));
      linear.add(tilt.mul(0.5));
    }
  }
});

/** Each round takes three steps, and halves the change. */
const halving = {
  *start(meter) {
    if (meter.charge(1e9)) yield;
    return { objective: 1, change: 1 };
  },
  *round({ change }, meter) {
    for (let i = 0; i < 2; i++) if (meter.charge(1e9)) yield;
    return { objective: change / 2, change: change / 2 };
  },
};

/** The change after each step and the outcome, when a new cursor takes each step. */
function stepByStep(effort) {
  const solver = inRounds({ ...halving, phase: "", tolerance: 0.2, maxSteps: 99, effort }),
    changes = [];
  let saved;
  for (;;) {
    const cursor = solver.open(structuredClone(saved)), taken = complete(cursor.step());
    if (taken.output) return { changes, ...taken.output };
    changes.push(taken.change);
    saved = cursor.save();
  }
}

Deno.test("a long round takes several steps, and resumes after any of them", () => {
  const { changes, ending } = stepByStep(Infinity);
  assert.deepEqual(changes, [1, 1, 0.5, 0.5, 0.5, 0.25, 0.25, 0.25, 0.125]);
  assert.equal(ending, "converged");
});

Deno.test("a fit that runs out of effort finishes its round, and has not converged", () => {
  const { changes, ending, state } = stepByStep(3e9);
  assert.deepEqual(changes, [1, 1, 0.5, 0.5, 0.5, 0.25]);
  assert.deepEqual([ending, state.objective], ["step_limit", 0.25]);
});
