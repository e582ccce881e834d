/**
 * The step contract. A fit is a tree of solvers: iterations at the leaves (`iterate.ts`), and
 * sequences, chains and independent parts above them (`compose.ts`). All progress is plain data
 * (numbers, strings, booleans, arrays, records and typed arrays), so it can be saved after any step.
 */
import type { Matrix } from "../linalg/matrix.ts";

/** The current iterate, for people who are watching. Coefficients are in the input's units. */
export type Snapshot = { loadings: Matrix } | { coefficients: Float64Array };

/** What one step did. */
export interface Progress {
  phase: string;
  /** Which candidate, fold or start, outermost first: "candidate 2/9, start 1/3". */
  run: string;
  objective: number | null;
  change: number | null;
  /** The primal and dual residuals of a splitting method. */
  residuals?: { primal: number; dual: number };
  /** While tuning: the scores of the candidates so far, in order. The list is replaced, never altered. */
  scores?: readonly (number | null)[];
  snapshot?: () => Snapshot;
}

/**
 * An offer to run independent parts elsewhere. A driver that answers with the outputs of the first
 * few, in order, has them combined as if they had run here. Any other answer runs the next one here.
 * A lone last part is offered only to a driver that has answered an earlier offer with true.
 */
export interface Fork {
  /** The same object for all offers of one loop, and where in that loop these parts begin. */
  loop: object;
  from: number;
  count: number;
  part(index: number): Solver<unknown>;
}

/** A solver under way. */
export interface Cursor<Output> {
  /**
   * Takes one step of one iteration or, if none is left, returns the output. Before that it yields
   * `undefined` while it rebuilds what a checkpoint cannot hold, and may yield a `Fork`.
   */
  step(): Generator<Fork | undefined, Progress | { output: Output }, unknown>;
  /** The progress so far as plain data, which later steps do not alter. */
  save(): unknown;
}

/** A recipe for an output, which must be plain data unless this is the root of the tree. */
export interface Solver<Output> {
  /** Begins or, given what a cursor saved, resumes. */
  open(saved?: unknown): Cursor<Output>;
}
