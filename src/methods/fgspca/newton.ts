/**
 * A Newton step on the values of the groups, holding zeros and ties as they are.
 *
 * Alternating between A and B crawls where only the penalty resists a rotation of the components.
 * With A eliminated the smooth part is tr(BᵀSB) + ridge·‖B‖² − 2‖SB‖_*, whose Hessian sees that.
 */
import { definiteCholesky, solveCholesky } from "../../linalg/cholesky.ts";
import { column, columnRange, type Matrix, matrix, mix, transpose } from "../../linalg/matrix.ts";
import type { ThinSvd } from "../../linalg/orthogonal.ts";
import { cross, multiply } from "../../linalg/products.ts";
import { addScaled, nonzeroCount, rescale } from "../../linalg/vector.ts";
import { levelsOf } from "../../penalties/grouping.ts";
import { assign, type Barrier, faceOf, type Group } from "./faces.ts";
import { type Problem, stepCost } from "./problem.ts";

const MOST_GROUPS = 300;
/** The most multiplications that one step may take. */
const MOST_WORK = 3e8;

/** The time of a Newton step from B in proximal steps; Infinity if it is too large to take. */
export function newtonCost(problem: Problem, b: Matrix): number {
  const { rows, weightCost } = problem.images;
  let groups = 0, members = 0;
  problem.penalties.forEach(({ grouping }, c) => {
    const beta = column(b, c), count = nonzeroCount(beta);
    groups += grouping > 0 ? levelsOf(beta).values.filter((x) => x !== 0).length : count;
    members += count;
  });
  // A plain loop's multiplication costs about six of a kernel's.
  const work = groups * (weightCost + rows * (groups + 30) + 3 * groups * groups) +
    6 * members * rows;
  if (groups === 0 || groups > MOST_GROUPS || work > MOST_WORK) return Infinity;
  return work / (stepCost(problem) + 50_000);
}

/**
 * The Hessian of ‖SB‖_* in the groups' values, where column g of Y is how B's image moves with group g.
 *
 * With SB = UΣWᵀ and E′ = UᵀEW, the second derivative along E is
 * Σⱼ ‖(I − UUᵀ)E wⱼ‖²/σⱼ + Σ_{i<j} (E′ᵢⱼ − E′ⱼᵢ)²/(σᵢ + σⱼ).
 */
function nuclearHessian(
  { u, values, w }: ThinSvd,
  y: Matrix,
  weighted: Matrix,
  groups: Group[],
): Matrix {
  const k = u.cols, m = groups.length, along = cross(u, y);
  const inverse = (x: number): number => x > 1e-12 * values[0] ? 1 / x : 0;
  const turns = matrix(k * (k - 1) / 2, m), scaled = matrix(k, k);
  for (let j = 0, pair = 0; j < k; j++) {
    addScaled(column(scaled, j), inverse(values[j]), column(w, j));
    for (let i = 0; i < j; i++, pair++) {
      const weight = Math.sqrt(inverse(values[i] + values[j]));
      for (let g = 0; g < m; g++) {
        const c = groups[g].component;
        turns.data[pair + g * turns.rows] = weight *
          (along.data[i + g * k] * w.data[c + j * k] - along.data[j + g * k] * w.data[c + i * k]);
      }
    }
  }
  const hessian = cross(turns), all = cross(y, weighted).data, inside = cross(along).data;
  const coupling = multiply(scaled, transpose(w)).data;
  for (let h = 0, at = 0; h < m; h++) {
    for (let g = 0; g < m; g++, at++) {
      hessian.data[at] += (all[at] - inside[at]) *
        coupling[groups[g].component + k * groups[h].component];
    }
  }
  return hessian;
}

/** Half the Hessian of the quadratic terms, which join only groups of one component. */
function quadraticHessian({ images, ridge }: Problem, y: Matrix, groups: Group[]): Matrix {
  const m = groups.length, hessian = matrix(m, m);
  for (let from = 0, to = 0; from < m; from = to) {
    while (to < m && groups[to].component === groups[from].component) to++;
    const own = columnRange(y, from, to);
    const block = images.groupsCross(groups.slice(from, to), own, own);
    for (let h = from; h < to; h++) {
      hessian.data.set(column(block, h - from), from + h * m);
      hessian.data[h + h * m] += ridge * groups[h].members.length;
      hessian.data[h + h * m] *= 1 + 1e-9;
    }
  }
  return hessian;
}

/**
 * Follows the Newton move from `values`. Groups that meet on the way stay together, and the rest
 * of the move is the best that keeps them so.
 */
function follow(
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

/**
 * A proposal for B, and the damping that it took. Damping 0 is Newton's method, and 1 is the exact
 * solution for the present A, which cannot raise the objective.
 */
export function newtonStep(
  problem: Problem,
  b: Matrix,
  image: Matrix,
  damping: number,
): { b: Matrix; damping: number } {
  const { images, ridge } = problem, p = b.rows, { groups, barriers } = faceOf(problem, b);
  const y = images.ofGroups(groups), svd = images.svd(image), m = groups.length;
  const pulls = images.groupsCross(groups, y, mix(1, images.ofRotation(svd), -1, image)).data;
  const downhill = Float64Array.from(
    groups,
    ({ component, members, value, slope }, g) =>
      pulls[g + component * m] - ridge * value * members.length - slope / 2,
  );
  const quadratic = quadraticHessian(problem, y, groups);
  const nuclear = nuclearHessian(svd, y, images.weighted(y), groups);
  for (;; damping = Math.min(1, Math.max(1e-6, 10 * damping))) {
    const factor = definiteCholesky(mix(1, quadratic, damping - 1, nuclear));
    if (!factor && damping < 1) continue;
    if (!factor) return { b, damping };
    const values = Float64Array.from(groups, ({ value }) => value), out = matrix(p, b.cols);
    follow(factor, values, solveCholesky(factor, downhill), barriers);
    groups.forEach((group, g) => {
      const value = problem.nonNegative ? Math.max(0, values[g]) : values[g];
      assign(group, value, column(out, group.component));
    });
    return { b: out, damping };
  }
}
