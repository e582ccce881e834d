/**
 * An exact step for a stiff component. A Newton step there is stopped by the first loading that
 * reaches zero, and thousands may have to come and go.
 */
import { column, matrix } from "../../linalg/matrix.ts";
import {
  addScaled,
  copyOf,
  dot,
  largest,
  nonzeroCount,
  norm,
  rescale,
  support,
} from "../../linalg/vector.ts";
import type { Work } from "../../work.ts";
import { gather } from "./rows.ts";
import { faceOf, feasible } from "./newton.ts";
import { isLower, type Point, type Restricted, soft } from "./objective.ts";
import type { Meter } from "../../solver/rounds.ts";
import { Lasso } from "./pivots.ts";
import { hessianOf, MOST_FACTORED } from "./stiff.ts";

/** The most lassos in a refit, and how far each looks ahead along the last move. */
const LASSOS = 60;
const MOMENTUM = 0.8;

/**
 * `spcrsvd` penalises x/‖x‖, not x. That is concave in ‖x‖, so this solves one lasso after another,
 * each with the penalty made linear near the last answer.
 */
function* solveAtUnitLength(lasso: Lasso, meter: Meter): Work<number> {
  const { x } = lasso, limits = copyOf(lasso.limits), tangent = copyOf(x), before = copyOf(x);
  const penalty = (): number => x.reduce((sum, value, j) => sum + limits[j] * Math.abs(value), 0);
  let weight = penalty(), changes = yield* lasso.solve(meter);
  for (let i = 1, longest = 0; i < LASSOS && changes < x.length; i++) {
    const length = norm(x);
    addScaled(before, -1, x);
    const move = norm(before);
    longest = Math.max(longest, move);
    if (!(length > 0 && move > longest / 100)) break;
    lasso.tilt(weight, tangent);
    tangent.set(x);
    addScaled(tangent, -MOMENTUM, before);
    rescale(tangent, length / norm(tangent));
    before.set(x);
    weight = penalty() / (length * length * length);
    lasso.tilt(-weight, tangent);
    lasso.limits.set(limits);
    rescale(lasso.limits, 1 / length);
    changes += yield* lasso.solve(meter);
  }
  return changes;
}

/** The point with only the `count` largest loadings left in component c. */
function* thinned(
  on: Restricted,
  point: Point,
  c: number,
  count: number,
  meter: Meter,
): Work<Point | undefined> {
  const { m, k } = on, next = copyOf(point.v), v = column(matrix(m, k, point.v), c);
  next.fill(0, c * m, (c + 1) * m);
  for (const i of largest(v, count)) next[i + c * m] = v[i];
  return yield* feasible(on, point, next, meter);
}

/**
 * Solves the lasso that component c's loadings face while the others stand still, and counts how
 * often a variable came or went. Undefined where this does not lower the objective.
 */
export function* refit(
  on: Restricted,
  start: Point,
  c: number,
  meter: Meter,
): Work<{ point: Point; changes: number } | undefined> {
  const { m, k, gram } = on;
  const own = (x: Float64Array): Float64Array => column(matrix(m, k, x), c);
  // A lasso keeps no more variables than there are rows, and each extra one takes a change to drop.
  const most = Math.min(MOST_FACTORED, 2 * gram.n), crowded = nonzeroCount(own(start.v)) > most;
  const point = crowded ? yield* thinned(on, start, c, most, meter) : start;
  if (!point) return undefined;

  const v = own(point.v), limits = own(on.limits), slope = own(faceOf(on, point).slope);
  if (!on.pull) addScaled(slope, -dot(slope, v), v);
  const used = support(v);
  for (const i of used) slope[i] -= limits[i] * Math.sign(v[i]);
  const gain = slope.map((g, i) => v[i] === 0 ? soft(g, limits[i]) : 0);
  const keen = largest(gain, Math.min(gram.n, used.length) >> 1).filter((i) => gain[i] !== 0);
  const places = Int32Array.from([...used, ...keen]).sort();

  const h = yield* hessianOf(on, point, c, places, meter);
  const part = (x: Float64Array): Float64Array => gather(x, m, places);
  const lasso = new Lasso(h, part(slope), part(limits), part(v));
  const changes = yield* (on.pull ? lasso.solve(meter) : solveAtUnitLength(lasso, meter));

  for (const length of [1, 0.3]) {
    const next = copyOf(point.v);
    places.forEach((i, at) => next[i + c * m] = (1 - length) * v[i] + length * lasso.x[at]);
    const reached = yield* feasible(on, point, next, meter);
    if (reached && isLower(reached, start)) return { point: reached, changes };
  }
}
