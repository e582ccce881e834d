/** Component after component, each fitted to what the earlier ones leave. */
import type { RowMatrix } from "../../data/data_matrix.ts";
import { column, type Matrix, matrix } from "../../linalg/matrix.ts";
import { dot, normalise, rescale, sum } from "../../linalg/vector.ts";
import { orientation, unitLoadings } from "../../model/loadings.ts";
import { leadingEigen } from "../../optim/leading_eigen.ts";
import { chain, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Bounds } from "../method.ts";
import { type Principal, principal, productsFor } from "../principal.ts";
import type { Problem } from "./alternate.ts";
import { type Component, component, type Limits, type Origin } from "./component.ts";
import type { Options } from "./options.ts";
import { type Deflation, noDeflation, Residual } from "./residual.ts";
import { SPECK } from "./risk.ts";
import { type Both, isTuned, ROWS, type Side, type SideIndex, VARIABLES } from "./side.ts";
import { type Level, type Ordinary, type Smoothing, smoothingOf } from "./smoothness.ts";

/** A finished component: d·u and v, with u and v of unit length or zero. */
export interface Found extends Omit<Component, "vectors"> {
  scores: Float64Array;
  loadings: Float64Array;
  /** What each earlier component's deflation takes from this one's score, per unit of its own. */
  overlaps: number[];
  /** What a row loses in this component's deflation, per unit of its score. */
  profile: Float64Array;
}

export interface Decomposition {
  pca: Principal;
  found: Found[];
  smoothings: Smoothing[];
  threshold: number | undefined;
}

/** With so few rows or columns, exact starts cost less than the rounds that rough ones would add. */
const FEW_POINTS = 500;
const ROUGH_START = 1e-4;
/** About how many products with the covariance one start takes. */
const START_PRODUCTS = 20;

/** Each vector points the way that a side which may not be negative keeps more of. */
function* ordinary(
  design: RowMatrix,
  { values, vectors }: Principal,
  side: SideIndex,
  sides: Both<Side>,
): Script<Ordinary> {
  const k = values.length, all = side === ROWS ? yield* design.times(vectors) : vectors;
  const left = Math.max(design.trace - sum(values), 1e-14 * design.trace) * (design.n - 1);
  const cells = sides[side].varying * Math.max(1, sides[1 - side].varying - k);
  return {
    noise: Math.sqrt(left / cells),
    vectors: values.map((value, c) => {
      const z = column(all, c), size = side === ROWS ? 1 : Math.sqrt(value * (design.n - 1));
      const factor = dot(z, z.map(Math.abs)) < 0 ? -size : size;
      return z.map((x) => factor * x);
    }),
  };
}

export function decompose(
  design: RowMatrix,
  sides: Both<Side>,
  options: Options,
  components: number | undefined,
  start: Matrix | undefined,
  bounds: Bounds,
): Solver<Decomposition> {
  const { n, p, rows } = design, small = design.wide ? ROWS : VARIABLES;
  const { tolerance, maxSteps, center } = options;
  const startTolerance = Math.min(rows, p) <= FEW_POINTS
    ? tolerance / 100
    : Math.max(tolerance, ROUGH_START);
  type Carry = { deflation: Deflation; found: Found[] };

  function* direction(residual: Residual, k: number): Script<Float64Array> {
    const products = productsFor(k, { laterProducts: START_PRODUCTS });
    const gram = yield* design.wide ? design.rowCovariance(products) : design.covariance(products);
    const operator = residual.gram(small, 1 / (n - 1), gram);
    const { vectors } = yield* run(leadingEigen(operator, 1, startTolerance, 200));
    const v = design.wide ? residual.project(VARIABLES, vectors.data) : vectors.data;
    return unitLoadings(matrix(p, 1, v)).data;
  }

  function* next(
    { deflation, found }: Carry,
    pca: Principal,
    levels: Both<Level>,
    limits: Limits,
  ): Script<Carry> {
    const residual = new Residual(yield* design.products(), deflation);
    const index = found.length;
    const problem: Problem = {
      residual,
      sides,
      earned: found.at(-1)?.objective ?? 0,
      snapshot(v) {
        const loadings = matrix(p, pca.vectors.cols);
        found.forEach((earlier, c) => column(loadings, c).set(earlier.loadings));
        column(loadings, index).set(v);
        return { loadings: unitLoadings(loadings) };
      },
    };
    const wanted = start && column(start, index).slice();
    const given = wanted && normalise(wanted) > 0 ? wanted : undefined;
    const origin: Origin = {
      direction: given ??
        (index === 0
          ? column(pca.vectors, 0)
          : yield* run(sequence(() => direction(residual, pca.vectors.cols)))),
      given: given !== undefined,
    };
    const { vectors, ...fit } = yield* run(component(problem, index, levels, origin, limits));
    const [u, v] = vectors?.map((x) => x.slice()) ?? [new Float64Array(rows), new Float64Array(p)];
    const free = sides.every(({ newton }) => !newton.threshold.nonNegative);
    const sign = free ? orientation(v) : 1;
    for (const x of [u, v]) {
      normalise(x);
      rescale(x, sign);
    }
    yield;
    const d = dot(u, residual.project(ROWS, v)), last = index + 1 === pca.vectors.cols;
    const after = d > 0 && !last
      ? residual.without([u, v], options.deflation)
      : { deflation, profile: v };
    rescale(u, d);
    const overlaps = found.map(({ profile }) => dot(profile, v));
    const done = { ...fit, scores: u, loadings: v, overlaps, profile: after.profile };
    return { deflation: after.deflation, found: [...found, done] };
  }

  return sequence(function* (): Script<Decomposition> {
    const pca = yield* run(principal(design, {
      components,
      most: bounds.components,
      center,
      tolerance: startTolerance,
      alone: true,
    }));
    const smoothings: Smoothing[] = [];
    for (const side of sides) {
      const vectors = (): Script<Ordinary> => ordinary(design, pca, side.index, sides);
      smoothings.push(yield* run(smoothingOf(side, pca.values.length, vectors)));
    }
    const leavesSpecks = sides.some(({ settings, cutoff }, s) =>
      isTuned(settings.sparsity) && cutoff !== 0 &&
      smoothings[s].chosen.some(({ smoothness }) => smoothness > 0)
    );
    const threshold = options.threshold ?? (leavesSpecks ? SPECK : undefined);
    const { found } = yield* run(chain<Carry>({
      label: "component",
      count: pca.vectors.cols,
      initial: { deflation: noDeflation(design), found: [] },
      link(carry, c) {
        const levels = smoothings.map(({ chosen }) => chosen[c]) as Both<Level>;
        return sequence(() => next(carry, pca, levels, { tolerance, maxSteps, threshold }));
      },
    }));
    return { pca, found, smoothings, threshold };
  });
}
