/** The variables that are screened out, against the proximal map on all of them. */
import assert from "node:assert/strict";
import { Random } from "../../src/linalg/random.ts";
import { range } from "../../src/linalg/vector.ts";
import { screened } from "../../src/optim/screening.ts";
import { groupingPenalty } from "../../src/penalties/penalty.ts";

Deno.test("a working set leaves out no zero that a proximal step would move", () => {
  const random = new Random(1), oneOf = (list) => list[Math.floor(list.length * random.uniform())];
  const outcomes = new Set();
  for (let round = 0; round < 3000; round++) {
    const p = oneOf([2, 3, 6, 20]), draw = (of) => new Float64Array(p).map(of);
    const signs = new Int8Array(p).map(() => oneOf([0, 0, 1, -1]));
    const beta = draw((_, j) => oneOf([0, 0, 0, 0.5, 2]) * (signs[j] || oneOf([1, -1])) + 0);
    const gradient = draw(() => random.normal());
    const problem = {
      loss: { diagonal: draw(() => 1e4), nullValue: 1, mostUsed: p },
      sparsity: oneOf([0, 0.5, 1, 2]),
      grouping: oneOf([0, 0.01, 0.1, 1]),
      tau: oneOf([null, 1]),
      ties: oneOf(["value", "magnitude"]),
      ridge: 0,
      signs,
    };
    const out = new Float64Array(p), moved = draw((_, j) => beta[j] - 1e-4 * gradient[j]);
    groupingPenalty(problem, problem).prox(moved, 1e-4, beta, out)?.next();
    const entering = range(p).filter((j) => beta[j] === 0 && Math.abs(out[j]) > 1e-12);
    const { used } = screened(problem, { beta, gradient });
    assert.deepEqual(entering.filter((j) => !used.includes(j)), [], `round ${round}`);
    outcomes.add(`${problem.grouping > 0} ${entering.length > 0}`);
  }
  assert.equal(outcomes.size, 4);
});
