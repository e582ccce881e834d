/**
 * A Newton step on the values of the groups, holding zeros and ties as they are.
 *
 * Alternating between A and B crawls where only the penalty resists a rotation of the components.
 * With A eliminated the smooth part is tr(BᵀSB) + ridge·‖B‖² − 2‖SB‖_*, whose Hessian sees that.
 */
import { definiteCholesky, solveCholesky } from "../../linalg/cholesky.ts";
import { column, type Matrix, matrix, mix, transpose } from "../../linalg/matrix.ts";
import { type ThinSvd, thinSvd } from "../../linalg/orthogonal.ts";
import { cross, multiply } from "../../linalg/products.ts";
import { addScaled, dot, rescale, support } from "../../linalg/vector.ts";
import { type Grouping, levelIndex, levelsOf } from "../../penalties/grouping.ts";
import type { Problem } from "./problem.ts";

/** Variables of one component that share a non-zero value. */
interface Group {
  component: number;
  members: number[];
  value: number;
  /** The penalty's derivative in that value. */
  slope: number;
}

/** Two groups whose values must not cross, the lower first. −1 stands for zero. */
type Barrier = [number, number];

const MOST_GROUPS = 300;
/** The most multiplications that one step may take. */
const MOST_WORK = 3e8;

/** The time of a Newton step from B in proximal steps; Infinity if it is too large to take. */
export function newtonCost({ s, penalties }: Problem, b: Matrix): number {
  const p = b.rows, k = b.cols, stored = s.cost === p * p;
  let groups = 0;
  penalties.forEach(({ grouping }, c) => {
    const beta = column(b, c);
    groups += (grouping > 0 ? levelsOf(beta).values.filter((x) => x !== 0) : support(beta)).length;
  });
  // A plain loop's multiplication costs about six of a kernel's.
  const work = groups * ((stored ? 0 : s.cost / 2) + p * (groups + 30) + 3 * groups * groups);
  if (groups === 0 || groups > MOST_GROUPS || work > MOST_WORK) return Infinity;
  return work / (k * (s.cost + 200 * p) + 50_000);
}

/** The groups of one component, in ascending order where the order matters. */
function groupsIn(penalty: Grouping, beta: Float64Array, component: number): Group[] {
  const { sparsity, grouping, tau } = penalty;
  const pull = (gap: number): number =>
    Math.abs(gap) < (tau ?? Infinity) ? Math.sign(gap) / (tau ?? 1) : 0;
  if (grouping === 0) {
    return support(beta).map((j) => ({
      component,
      members: [j],
      value: beta[j],
      slope: sparsity * pull(beta[j]),
    }));
  }
  const { values, counts } = levelsOf(beta);
  const groups = values.map((value, g): Group => {
    const pairs = values.reduce((sum, other, h) => sum + counts[h] * pull(value - other), 0);
    return {
      component,
      members: [],
      value,
      slope: counts[g] * (sparsity * pull(value) + grouping * pairs),
    };
  });
  for (const j of support(beta)) groups[levelIndex(values, beta[j])].members.push(j);
  return groups.filter(({ value }) => value !== 0);
}

/** Where the penalty has a kink, or a sign constraint binds. */
function barriersOf({ penalties, nonNegative }: Problem, groups: Group[]): Barrier[] {
  return groups.flatMap(({ component, value }, g): Barrier[] => {
    const { sparsity, grouping } = penalties[component], next = groups[g + 1];
    const barriers: Barrier[] = sparsity + grouping > 0 || nonNegative
      ? [value > 0 ? [-1, g] : [g, -1]]
      : [];
    if (grouping > 0 && next?.component === component && next.value * value > 0) {
      barriers.push([g, g + 1]);
    }
    return barriers;
  });
}

/**
 * The Hessian of ‖SB‖_* in the groups' values, where column g of Y is how SB moves with group g.
 *
 * With SB = UΣWᵀ and E′ = UᵀEW, the second derivative along E is
 * Σⱼ ‖(I − UUᵀ)E wⱼ‖²/σⱼ + Σ_{i<j} (E′ᵢⱼ − E′ⱼᵢ)²/(σᵢ + σⱼ).
 */
function nuclearHessian({ u, values, w }: ThinSvd, y: Matrix, groups: Group[]): Matrix {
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
  const hessian = cross(turns), all = cross(y).data, inside = cross(along).data;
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
function quadraticHessian(ridge: number, y: Matrix, groups: Group[]): Matrix {
  const m = groups.length, hessian = matrix(m, m);
  for (let h = 0; h < m; h++) {
    for (let g = h; g >= 0 && groups[g].component === groups[h].component; g--) {
      let total = g === h ? ridge * groups[g].members.length : 0;
      for (const j of groups[g].members) total += y.data[j + h * y.rows];
      hessian.data[g + h * m] = g === h ? total * (1 + 1e-9) : total;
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
  const ties = met.filter(([low, high]) => low >= 0 && high >= 0).sort(([a], [b]) => a - b);
  for (const [low, high] of met) if (low < 0 || high < 0) values[Math.max(low, high)] = 0;
  for (const [low, high] of ties.toReversed()) if (values[high] === 0) values[low] = 0;
  for (const [low, high] of ties) values[high] = values[low];
}

/**
 * A proposal for B, and the damping that it took. Damping 0 is Newton's method, and 1 is the exact
 * solution for the present A, which cannot raise the objective.
 */
export function newtonStep(
  problem: Problem,
  b: Matrix,
  sb: Matrix,
  damping: number,
): { b: Matrix; damping: number } {
  const { s, ridge, penalties } = problem, p = b.rows;
  const groups = penalties.flatMap((penalty, c) => groupsIn(penalty, column(b, c), c));
  const indicators = matrix(p, groups.length);
  groups.forEach(({ members }, g) => members.forEach((j) => indicators.data[j + g * p] = 1));
  const y = s.times(indicators), svd = thinSvd(sb), a = multiply(svd.u, transpose(svd.w));
  const downhill = Float64Array.from(groups, ({ component, members, value, slope }, g) => {
    let total = dot(column(y, g), column(a, component)) - ridge * value * members.length -
      slope / 2;
    for (const j of members) total -= sb.data[j + component * p];
    return total;
  });
  const quadratic = quadraticHessian(ridge, y, groups), nuclear = nuclearHessian(svd, y, groups);
  for (;; damping = Math.min(1, Math.max(1e-6, 10 * damping))) {
    const factor = definiteCholesky(mix(1, quadratic, damping - 1, nuclear));
    if (!factor && damping < 1) continue;
    if (!factor) return { b, damping };
    const values = Float64Array.from(groups, ({ value }) => value), out = matrix(p, b.cols);
    follow(factor, values, solveCholesky(factor, downhill), barriersOf(problem, groups));
    groups.forEach(({ component, members }, g) => {
      const value = problem.nonNegative ? Math.max(0, values[g]) : values[g];
      for (const j of members) out.data[j + component * p] = value;
    });
    return { b: out, damping };
  }
}
