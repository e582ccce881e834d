/** Newton's method on the values of groups, which finishes exactly where gradient steps crawl. */
import { factorColumn, solveCholesky } from "../../linalg/cholesky.ts";
import { column, type Matrix, matrix } from "../../linalg/matrix.ts";
import { addScaled, dot } from "../../linalg/vector.ts";
import type { Loss } from "./loss.ts";
import { type Face, type Link, type Penalty, ZERO } from "./penalty.ts";

/** Makes a singular system solvable. The step then runs along its null space to the nearest tie. */
const DAMPING = 1e-11;
/** The multiplications that one call may spend on refactoring. */
const BUDGET = 1.5e7;

/** The groups of β, unless there are more than `most`. */
export function faceOf(beta: Float64Array, most: number): Face | undefined {
  const groups = new Map<number, number[]>();
  for (let j = 0; j < beta.length; j++) {
    if (beta[j] === 0) continue;
    const group = groups.get(beta[j]);
    if (group) group.push(j);
    else if (groups.set(beta[j], [j]).size > most) return undefined;
  }
  const values = [...groups.keys()].sort((a, b) => Math.abs(b) - Math.abs(a));
  return { groups: values.map((value) => groups.get(value)!), values: Float64Array.from(values) };
}

/** A link, and the sign that v_a − v_b must keep for it to stay linear. */
type Wall = Link & { side: number };

function gap(values: Float64Array, { a, b, side }: Wall): number {
  return side * ((a === ZERO ? 0 : values[a]) - (b === ZERO ? 0 : values[b]));
}

/** The quadratic in the groups' values. A group that has gone keeps its place, as zeros. */
interface Reduced extends Face {
  gram: Matrix;
  linear: Float64Array;
  walls: Wall[];
}

function newtonStep({ gram, linear, values, walls }: Reduced, factor: Matrix): Float64Array {
  const downhill = linear.map((c, g) => c - dot(column(gram, g), values));
  for (const { a, b, side, weight } of walls) {
    if (a !== ZERO) downhill[a] -= side * weight;
    if (b !== ZERO) downhill[b] += side * weight;
  }
  return solveCholesky(factor, downhill);
}

/** Ties the group `gone` to `kept`, which may be `ZERO`. */
function merge(reduced: Reduced, gone: number, kept: number): void {
  const { groups, values, linear, gram } = reduced, { rows: k, data } = gram;
  if (kept !== ZERO) {
    groups[kept] = groups[kept].concat(groups[gone]);
    linear[kept] += linear[gone];
    addScaled(column(gram, kept), 1, column(gram, gone));
    for (let g = 0; g < k; g++) data[kept + g * k] += data[gone + g * k];
  }
  for (let g = 0; g < k; g++) data[gone + g * k] = data[g + gone * k] = 0;
  groups[gone] = [];
  values[gone] = linear[gone] = 0;
  reduced.walls = reduced.walls.filter((wall) => {
    if (wall.a === gone) wall.a = kept;
    if (wall.b === gone) wall.b = kept;
    return wall.a !== wall.b;
  });
}

/**
 * Heads for the minimum that keeps the face's zeros and ties. Where two groups meet on the way, or
 * one reaches zero, they are tied and it goes on. It uses up `face`.
 */
export function settle(loss: Loss, penalty: Penalty, signs: Int8Array, face: Face): Float64Array {
  const { groups, values } = face, k = groups.length, links = penalty.links(face, signs.length);
  groups.forEach((group, a) => {
    if (group.some((j) => signs[j] !== 0)) links.push({ a, b: ZERO, weight: 0 });
  });
  const reduced: Reduced = {
    groups,
    values,
    gram: loss.gram!(groups),
    linear: values.map((_, g) => groups[g].reduce((total, j) => total + loss.linear[j], 0)),
    walls: links.map(({ a, b, weight }) => ({
      a,
      b,
      weight,
      side: Math.sign(b === ZERO ? values[a] : values[a] - values[b]),
    })),
  };
  const factor = matrix(k, k);
  for (let stale = 0, spent = 0; spent < BUDGET;) {
    // Small groups come last and change most, so little of the factor has to be redone.
    for (let g = stale; g < k; g++) {
      column(factor, g).set(column(reduced.gram, g));
      factor.data[g + g * k] *= 1 + DAMPING;
      if (groups[g].length > 0) factorColumn(factor, g);
      spent += g * g / 2;
    }
    const step = newtonStep(reduced, factor);
    let length = 1, hit: Wall | undefined;
    for (const wall of reduced.walls) {
      const closing = -gap(step, wall), left = Math.max(0, gap(values, wall));
      if (closing > 0 && left <= length * closing) [length, hit] = [left / closing, wall];
    }
    addScaled(values, length, step);
    if (!hit) break;
    const gone = Math.max(hit.a, hit.b), kept = Math.min(hit.a, hit.b);
    merge(reduced, gone, kept);
    stale = kept === ZERO ? gone : kept;
    spent += 3 * k * k + 20 * reduced.walls.length;
  }
  const beta = new Float64Array(signs.length);
  groups.forEach((group, g) => {
    for (const j of group) if (signs[j] * values[g] >= 0) beta[j] = values[g];
  });
  return beta;
}
