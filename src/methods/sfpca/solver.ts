/** Component after component, each fitted to what the earlier ones leave. */
import type { RowMatrix } from "../../data/data_matrix.ts";
import { column, type Matrix, matrix } from "../../linalg/matrix.ts";
import { dot, normalise, rescale } from "../../linalg/vector.ts";
import { orientation, unitLoadings } from "../../model/loadings.ts";
import { leadingEigen } from "../../optim/leading_eigen.ts";
import { chain, mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { type Principal, principal } from "../principal.ts";
import type { Problem } from "./alternate.ts";
import { type Component, component, type Origin } from "./component.ts";
import { type Ladder, ladderOf } from "./ladder.ts";
import type { Options } from "./options.ts";
import { type Deflation, noDeflation, Residual } from "./residual.ts";
import { type Both, ROWS, type Side, VARIABLES } from "./side.ts";
import { tunesAnything } from "./tune.ts";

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
}

/** Up to this size a Gram matrix pays for itself in finding the starts, and takes little memory. */
const LARGEST_GRAM = 500;
const COUNTING_TOLERANCE = 0.05;

export function decompose(
  design: RowMatrix,
  sides: Both<Side>,
  options: Options,
  components: number | undefined,
  start: Matrix | undefined,
): Solver<Decomposition> {
  const { n, p } = design,
    small = p > n ? ROWS : VARIABLES,
    useGram = Math.min(n, p) <= LARGEST_GRAM;
  // A start that is too rough only costs the alternation a few more rounds.
  const startTolerance = useGram ? options.tolerance / 100 : Math.max(options.tolerance, 1e-4);
  type Carry = { deflation: Deflation; found: Found[] };

  function* direction(residual: Residual): Script<Float64Array> {
    const gram = useGram
      ? yield* small === ROWS ? design.rowCovariance() : design.covariance()
      : undefined;
    const operator = residual.gram(small, 1 / (n - 1), gram);
    const { vectors } = yield* run(leadingEigen(operator, 1, startTolerance, 200));
    const v = small === ROWS ? residual.project(VARIABLES, vectors.data) : vectors.data;
    return unitLoadings(matrix(p, 1, v)).data;
  }

  function* next(
    { deflation, found }: Carry,
    pca: Principal,
    ladders: Both<Ladder | undefined>,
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
      direction: given ?? (index === 0 ? column(pca.vectors, 0) : yield* direction(residual)),
      given: given !== undefined,
    };
    const { vectors, ...fit } = yield* run(component(problem, index, ladders, origin, options));
    const [u, v] = vectors?.map((x) => x.slice()) ?? [new Float64Array(n), new Float64Array(p)];
    const free = sides.every(({ smoother }) => !smoother.threshold.nonNegative);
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
    const settings = {
      components,
      center: options.center,
      tolerance: startTolerance,
      alone: !useGram,
    };
    if (components === undefined && !useGram) {
      // Counting needs far less than vectors do, and those of the noise are the slowest to settle.
      const rough = principal(design, { ...settings, tolerance: COUNTING_TOLERANCE });
      settings.components = yield* run(mapped(rough, ({ values }) => values.length));
    }
    const pca = yield* run(principal(design, settings));
    const ladders: Both<Ladder | undefined> = [undefined, undefined];
    for (const side of [ROWS, VARIABLES]) {
      if (tunesAnything(sides[side])) ladders[side] = yield* run(ladderOf(sides[side]));
    }
    const { found } = yield* run(chain<Carry>({
      label: "component",
      count: pca.vectors.cols,
      initial: { deflation: noDeflation(n, design.variances), found: [] },
      link: (carry) => sequence(() => next(carry, pca, ladders)),
    }));
    return { pca, found };
  });
}
