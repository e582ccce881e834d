/**
 * The largest eigenpairs of a semidefinite operator, by block Lanczos in Ruhe's (1979) form, with
 * full reorthogonalisation and the thick restart of Wu and Simon (2000).
 */
import type { Operator } from "../data/data_matrix.ts";
import { type Eigen, symmetricEigen } from "../linalg/eigen.ts";
import {
  asColumn,
  column,
  columnRange,
  identity,
  type Matrix,
  matrix,
  pickColumns,
  sideBySide,
} from "../linalg/matrix.ts";
import { cross, Resident } from "../linalg/products.ts";
import { Random } from "../linalg/random.ts";
import { addScaled, norm, normalise, range } from "../linalg/vector.ts";
import { mapped, run, type Script, sequence } from "../solver/compose.ts";
import type { Solver } from "../solver/contract.ts";
import type { Ending, Iterate } from "../solver/iterate.ts";
import { blockSize, inRounds, type Meter, pass, type Round, single } from "../solver/rounds.ts";

export interface LeadingEigen extends Eigen {
  ending: Ending;
}

/** An operator whose entries are dear to read, so that a product takes many steps, however wide it is. */
export interface Streamed extends Omit<Operator, "times"> {
  inSteps(block: Matrix): Round<Matrix>;
}

/** The Ritz pairs that a cycle keeps, and the orthonormal block from which the next goes on. */
interface State extends Iterate, Eigen {
  next: Matrix;
  /** The pairs' residuals, as their coefficients on that block. */
  coupling: Matrix;
  cycles: number;
}

/** A pass over memory serves two vectors at nearly the price of one, and wider blocks need more in all. */
const BLOCK = 2;
/** Up to this size a full decomposition takes about a millisecond. */
const SMALL = 48;
/** Rounding leaves residuals of about this share of the largest eigenvalue. */
const ROUNDING = 1e-13;
/** Eigenvalues that agree to this share count as one that is repeated. */
const TIED = 1e-6;
/** A full decomposition of side m takes as long as about this many times m³ of a kernel's multiplications. */
const DECOMPOSITION = 30;

/**
 * Rough products go on to the first share of the tolerance, and their check must be within the second.
 * The rest is room for the pairs that it does not see.
 */
const ROUGH = { residual: 0.4, checked: 0.65 };

/** The most vectors in the basis. */
function basisSize(count: number, block: number): number {
  return block * Math.ceil((2 * count + Math.max(16, 3 * block)) / block);
}

/**
 * Makes w a unit vector orthogonal to the first `count` columns of the basis, and gives its
 * coefficients on them and then its length. If nothing is left of it, a random vector takes its place.
 */
function orthogonalise(
  basis: Resident,
  count: number,
  w: Float64Array,
  random: Random,
): Float64Array {
  const coefficients = new Float64Array(count + 1), whole = norm(w);
  let length = whole;
  // Twice is enough (Kahan and Parlett), unless the second pass too takes most of what it finds.
  for (let passes = 0, before = Infinity; passes < 2 || length < 0.5 * before; passes++) {
    if (!(length > 1e-15 * whole)) break;
    const along = basis.transposeTimes(asColumn(w), count);
    addScaled(w, -1, basis.times(along).data);
    addScaled(coefficients.subarray(0, count), 1, along.data);
    [before, length] = [length, norm(w)];
  }
  if (length > 1e-15 * whole || Number.isNaN(length)) coefficients[count] = normalise(w);
  else {
    for (let i = 0; i < w.length; i++) w[i] = random.uniform() - 0.5;
    orthogonalise(basis, count, w, random);
  }
  return coefficients;
}

/**
 * The eigenpairs of the first `size` rows and columns of a matrix whose lower triangle is given.
 * Lanczos's upper triangle would bring in the products' rounding along the largest eigenvectors.
 */
function ritzPairs({ rows, data }: Matrix, size: number, last: number = size): Eigen {
  const t = matrix(size, size);
  for (let j = 0; j < size; j++) {
    for (let i = 0; i <= j; i++) t.data[i + j * size] = t.data[j + i * size] = data[j + i * rows];
  }
  return symmetricEigen(t, last);
}

/** The first `count` Ritz pairs' residuals on the next block, from the rows of H below the square. */
function couplingOf(h: Matrix, block: number, { values, vectors }: Eigen, count: number): Matrix {
  const size = values.length, out = matrix(block, count);
  for (let c = 0; c < count; c++) {
    const y = column(vectors, c);
    for (let j = size - block; j < size; j++) {
      addScaled(column(out, c), y[j + y.length - size], column(h, j).subarray(size, size + block));
    }
  }
  return out;
}

/** The largest ‖Sv − λv‖/λ, where the columns are the residuals of the pairs from `first` on. */
function largestResidual(
  residuals: Matrix,
  values: Float64Array,
  tolerance: number,
  first: number = 0,
): number {
  return Math.max(
    ...range(residuals.cols).map((c) => {
      const unit = Math.max(values[first + c], ROUNDING * values[0] / tolerance);
      return unit > 0 ? norm(column(residuals, c)) / unit : unit * 0;
    }),
  );
}

function* product(s: Operator | Streamed, b: Matrix): Round<Matrix> {
  if ("inSteps" in s) return yield* s.inSteps(b);
  const width = Math.max(BLOCK, blockSize(s.cost, b.cols));
  const block = (i: number): Matrix =>
    s.times(columnRange(b, i * width, Math.min(b.cols, (i + 1) * width)));
  const count = Math.ceil(b.cols / width);
  return sideBySide(...yield* pass({ count, cost: width * s.cost, block }));
}

/** It starts from the `given` block, or else from a random one. */
function lanczos(
  s: Operator | Streamed,
  count: number,
  block: number,
  tolerance: number,
  mostCycles: number,
  given?: Matrix,
): Solver<LeadingEigen> {
  const p = s.size, most = basisSize(count, block);
  // Keeping more than is wanted speeds up the last of them, and blocks stay whole.
  const kept = block * Math.ceil((count + (most - count) / 3) / block);
  const least = given ? count : count + block;
  let room: Resident | undefined;

  function* cycle(last: State, meter: Meter): Round<State | undefined> {
    if (last.cycles >= mostCycles) return undefined;
    const basis = room ??= new Resident(p, most + block), random = Random.stream(1, last.cycles);
    const h = matrix(most + block, most);
    let size = last.values.length;
    basis.data.set(last.vectors.data);
    basis.data.set(last.next.data, size * p);
    last.values.forEach((value, j) => {
      h.data[j + j * h.rows] = value;
      column(h, j).set(column(last.coupling, j), size);
    });
    for (let j = 0; size === 0 && j < block; j++) {
      orthogonalise(basis, j, column(basis, j).fill(0, given ? p : 0), random);
    }
    for (let unchecked = 0;;) {
      const from = columnRange(basis, size, size + block);
      const images = yield* product(s, from);
      for (let l = 0; l < block; l++, size++) {
        const w = column(basis, size + block);
        w.set(column(images, l));
        column(h, size).set(orthogonalise(basis, size + block, w, random));
      }
      if (meter.charge(block * size * p)) yield;
      // Looking for convergence before the basis is full must cost little beside the products.
      const price = DECOMPOSITION * size * size * size;
      if (size < most && (size < least || (unchecked += block * s.cost) < 4 * price)) {
        continue;
      }
      unchecked = 0;
      const residualOf = (ritz: Eigen): number =>
        largestResidual(couplingOf(h, block, ritz, count), ritz.values, tolerance);
      // The residuals take only the last entries of the vectors.
      if (size < most && residualOf(ritzPairs(h, size, block)) > tolerance) continue;
      if (meter.charge(price / 5)) yield;
      const ritz = ritzPairs(h, size), change = residualOf(ritz);
      const width = change > tolerance ? kept : count;
      return {
        objective: null,
        change,
        values: ritz.values.slice(0, width),
        vectors: basis.times(columnRange(ritz.vectors, 0, width)),
        coupling: couplingOf(h, block, ritz, width),
        next: matrix(p, block, basis.data.slice(size * p, (size + block) * p)),
        cycles: last.cycles + 1,
      };
    }
  }

  const none = matrix(p, 0);
  const solver = inRounds<State>({
    phase: "eigenvectors",
    tolerance,
    maxSteps: Infinity,
    start: {
      objective: null,
      change: Infinity,
      values: none.data,
      vectors: none,
      next: given ?? none,
      coupling: none,
      cycles: 0,
    },
    round: cycle,
  });
  return mapped(solver, ({ state, ending }) => {
    room = undefined;
    return { ...leading(state.cycles > 0 ? state : unknown(p, count), count), ending };
  });
}

function leading({ values, vectors }: Eigen, count: number): Eigen {
  return { values: values.slice(0, count), vectors: columnRange(vectors, 0, count) };
}

/** What stands for the eigenpairs of an operator that is not finite. */
function unknown(p: number, count: number): Eigen {
  return { values: new Float64Array(count).fill(NaN), vectors: identity(p, count) };
}

/** All of S, a few columns to a step, and then its full decomposition. */
function decomposed(s: Operator | Streamed, count: number): Solver<LeadingEigen> {
  return single("eigenvectors", function* (meter): Round<LeadingEigen> {
    const p = s.size, whole = identity(p);
    for (let from = 0; from < p; from += SMALL) {
      const some = columnRange(whole, from, Math.min(p, from + SMALL));
      some.data.set(("inSteps" in s ? yield* s.inSteps(some) : s.times(some)).data);
      if (meter.charge(some.cols * s.cost / 5)) yield;
    }
    return { ...leading(ritzPairs(whole, p), count), ending: "converged" };
  });
}

/**
 * About the largest true residual, from two products. Rounding puts the last pair out most, unless it
 * comes from the first vector; and by symmetry the first residual shows that for every pair.
 */
function checkedResidual(
  s: Operator,
  { values, vectors }: Eigen,
  tolerance: number,
): Solver<number> {
  return single("eigenvectors", function* (): Round<number> {
    const last = values.length - 1, ends = pickColumns(vectors, [0, last]);
    const residuals = yield* product(s, ends);
    [0, last].forEach((c, l) => addScaled(column(residuals, l), -values[c], column(ends, l)));
    return Math.max(
      // Other strong vectors add errors of their own, which go unseen.
      2 * largestResidual(cross(columnRange(residuals, 0, 1), vectors), values, tolerance),
      largestResidual(columnRange(residuals, 1, 2), values, tolerance, last),
    );
  });
}

/**
 * The `count` largest eigenpairs, until ‖Sv − λv‖ ≤ tolerance · λ for each. `rough` is S with quicker
 * products that are less exact. They find the pairs, and exact ones finish if that is not enough.
 */
export function leadingEigen(
  s: Operator | Streamed,
  count: number,
  tolerance: number,
  mostCycles: number = 2000,
  rough?: Operator,
): Solver<LeadingEigen> {
  const isSmall = (block: number): boolean =>
    s.size <= Math.max(SMALL, basisSize(count, block) + 2 * block);
  function inBlocksOf(block: number, given?: Matrix): Solver<LeadingEigen> {
    return isSmall(block)
      ? decomposed(s, count)
      : lanczos(s, count, block, tolerance, mostCycles, given);
  }
  if ("inSteps" in s) return inBlocksOf(count);
  return sequence(function* (): Script<LeadingEigen> {
    const first = rough && !isSmall(count) &&
      lanczos(rough, count, BLOCK, ROUGH.residual * tolerance, mostCycles);
    let found = yield* run(first || inBlocksOf(BLOCK));
    if (
      first && !((yield* run(checkedResidual(s, found, tolerance))) <= ROUGH.checked * tolerance)
    ) {
      found = yield* run(inBlocksOf(count, found.vectors));
    }
    // A block finds only as many copies of an eigenvalue as it has vectors, so there may be more.
    const { values } = found;
    const floor = Math.max((1 + TIED) * values[count - 1], ROUNDING * values[0]);
    const repeated = values.some((value, c) =>
      value > floor && values[c - 1] <= (1 + TIED) * value
    );
    return repeated ? yield* run(inBlocksOf(count)) : found;
  });
}
