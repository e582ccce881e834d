/** The shared descent, on one vector of coefficients. */
import { asColumn } from "../../linalg/matrix.ts";
import type { SquaredError } from "../../losses/squared_error.ts";
import { descend as descendOn, type Minimum, type Stopping } from "../../optim/descent.ts";
import type { Penalty } from "../../penalties/penalty.ts";
import { mapped } from "../../solver/compose.ts";
import type { Snapshot, Solver } from "../../solver/contract.ts";

/** What stays the same from one candidate to the next. */
export interface Problem extends Stopping {
  loss: SquaredError;
  /** +1 or −1 where a coefficient may only have that sign, and `PINNED` for a constant column. */
  signs: Int8Array;
  snapshot(beta: Float64Array): Snapshot;
}

export interface Fit extends Omit<Minimum, "b"> {
  beta: Float64Array;
}

/** Descends from a feasible start. Only the phase "fitting" reports its objective. */
export function descend(
  { loss, tolerance, maxSteps, snapshot }: Problem,
  penalty: Penalty,
  start: Float64Array,
  phase: "fitting" | "starting" = "fitting",
): Solver<Fit> {
  const descent = descendOn({ loss, penalties: [penalty] }, () => asColumn(start), {
    phase,
    preparing: phase !== "fitting",
    tolerance,
    maxSteps,
    snapshot: ({ data }) => snapshot(data),
  });
  return mapped(descent, ({ b, ...rest }) => ({ beta: b.data, ...rest }));
}
