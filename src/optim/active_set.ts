/**
 * Newton's method on the active set (Nocedal and Wright, 2006, section 16.5).
 *
 * With zeros and ties held as they are, the penalty is linear in the groups' values, so one step
 * solves a quadratic loss exactly. Groups that meet on the way, or reach zero, stay so.
 */
import { definiteCholesky, solveCholesky } from "../linalg/cholesky.ts";
import { column, type Matrix, matrix } from "../linalg/matrix.ts";
import { addScaled, rescale } from "../linalg/vector.ts";
import { assign, type Barrier } from "../penalties/faces.ts";
import type { ColumnGroup, Imaged, Objective } from "../losses/loss.ts";

/** The groups of all columns, one column after another, and their barriers. */
function activeSetOf(
  { penalties }: Objective,
  b: Matrix,
): { groups: ColumnGroup[]; barriers: Barrier[] } {
  const groups: ColumnGroup[] = [], barriers: Barrier[] = [];
  penalties.forEach((penalty, c) => {
    const face = penalty.face(column(b, c)), before = groups.length;
    const shifted = (g: number): number => g < 0 ? g : g + before;
    for (const group of face.groups) groups.push({ ...group, column: c });
    for (const [low, high] of face.barriers) barriers.push([shifted(low), shifted(high)]);
  });
  return { groups, barriers };
}

/**
 * Follows the Newton move from `values`. Groups that meet on the way stay together, and the rest
 * of the move is the best that keeps them so.
 */
export function follow(
  factor: Matrix,
  values: Float64Array,
  move: Float64Array,
  barriers: Barrier[],
): void {
  const gap = (x: Float64Array, [low, high]: Barrier): number =>
    (high < 0 ? 0 : x[high]) - (low < 0 ? 0 : x[low]);
  const met: Barrier[] = [], responses: Float64Array[] = [];
  for (;;) {
    let share = 1, first = -1;
    for (let i = 0; i < barriers.length; i++) {
      const closing = -gap(move, barriers[i]), room = Math.max(0, gap(values, barriers[i]));
      if (room < share * closing) [share, first] = [room / closing, i];
    }
    addScaled(values, share, move);
    if (first < 0) break;
    const [barrier] = barriers.splice(first, 1), normal = new Float64Array(values.length);
    barrier.forEach((g, side) => g >= 0 && (normal[g] = 2 * side - 1));
    const response = solveCholesky(factor, normal), whole = gap(response, barrier);
    responses.forEach((earlier, i) => addScaled(response, -gap(response, met[i]), earlier));
    rescale(move, 1 - share);
    // The barriers met so far may already hold this one shut.
    if (!(gap(response, barrier) > 1e-10 * whole)) response.fill(0);
    else rescale(response, 1 / gap(response, barrier));
    addScaled(move, -gap(move, barrier), response);
    met.push(barrier);
    responses.push(response);
  }
  // Groups that have met take the value of the first among them, or zero.
  const leader = new Int32Array(values.length).map((_, g) => g);
  const root = (g: number): number => g < 0 || leader[g] === g ? g : root(leader[g]);
  for (const barrier of met) {
    const [first, second] = barrier.map(root).sort((a, b) => a - b);
    if (first < second) leader[second] = first;
  }
  leader.forEach((_, g) => values[g] = root(g) < 0 ? 0 : values[root(g)]);
}

/** A proposal for B, and the damping that it took to make the Hessian definite. */
export function activeSetStep(
  objective: Objective,
  at: Imaged,
  damping: number,
): { b: Matrix; damping: number } {
  const { b } = at, { groups, barriers } = activeSetOf(objective, b);
  const { gradient, hessian } = objective.loss.newton(at, groups);
  const downhill = gradient.map((slope, g) => -slope - groups[g].slope);
  for (;; damping = Math.min(1, Math.max(1e-6, 10 * damping))) {
    const factor = definiteCholesky(hessian(damping));
    if (!factor && damping < 1) continue;
    if (!factor) return { b, damping };
    const values = Float64Array.from(groups, ({ value }) => value), out = matrix(b.rows, b.cols);
    follow(factor, values, solveCholesky(factor, downhill), [...barriers]);
    // Rounding may carry a value just past zero, where its sign may be forbidden.
    for (const [low, high] of barriers) {
      if (low < 0 && values[high] < 0) values[high] = 0;
      if (high < 0 && values[low] > 0) values[low] = 0;
    }
    groups.forEach((group, g) => assign(group, values[g], column(out, group.column)));
    return { b: out, damping };
  }
}
