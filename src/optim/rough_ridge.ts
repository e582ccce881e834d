/** A lightly ridged least-squares fit by a few steps of conjugate gradients: enough to place a start. */
import type { Block } from "../data/submatrix.ts";
import { ConjugateGradients, type LinearMap } from "../linalg/conjugate_gradients.ts";
import { dot, norm } from "../linalg/vector.ts";
import type { Work } from "../work.ts";

/** The ridge, as a share of each variance, and when to stop at the latest. */
const ROUGH = { ridge: 1e-3, reduction: 3e-4, products: 30 };

/** The fit's norm grows with each step, so it also stops once the penalty shrink·‖b‖ outweighs the gain. */
export function* roughRidge(whole: Block, shrink: number): Work<Float64Array> {
  const { diagonal, xy } = whole;
  const times: LinearMap = (x, out) => {
    whole.times(x, out);
    for (let j = 0; j < x.length; j++) out[j] += ROUGH.ridge * diagonal[j] * x[j];
  };
  const precondition: LinearMap = (x, out) => {
    for (let j = 0; j < x.length; j++) out[j] = diagonal[j] > 0 ? x[j] / diagonal[j] : 0;
  };
  const solve = new ConjugateGradients(times, precondition, xy);
  for (let i = 0, last = Infinity; i < ROUGH.products && solve.advance(ROUGH.reduction); i++) {
    const objective = shrink * norm(solve.x) - dot(solve.x, xy);
    if (objective > last) break;
    last = objective;
    yield;
  }
  return solve.x;
}
