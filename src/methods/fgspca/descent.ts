/** The shared descent, on this family's problem. */
import type { Matrix } from "../../linalg/matrix.ts";
import { unitLoadings } from "../../model/loadings.ts";
import { descend as descendOn, type Minimum, type Stopping } from "../../optim/descent.ts";
import type { Solver } from "../../solver/contract.ts";
import { objectiveFor, type Problem } from "./problem.ts";

export type { Minimum as Point, Stopping };

export function descend(
  problem: Problem,
  from: () => Matrix,
  { tolerance, maxSteps }: Stopping,
  phase: string = "fitting",
): Solver<Minimum> {
  const snapshot = (b: Matrix): { loadings: Matrix } => ({ loadings: unitLoadings(b) });
  return descendOn(objectiveFor(problem), from, { phase, tolerance, maxSteps, snapshot });
}
