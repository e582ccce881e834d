import type { Warning } from "../errors.ts";
import type { Trace } from "../solver/iterate.ts";
import type { Category } from "../table/categories.ts";
import type { Coding } from "../table/table.ts";
import type { HeldOut } from "../tuning/held_out.ts";
import type { Rank } from "../tuning/rank.ts";
import type { Tuning } from "../tuning/search.ts";
import type { Diagnostics } from "./diagnostics.ts";

/** Variables that share one non-zero value. */
export interface Group {
  /** The shared loading or coefficient, on the fitted scale. */
  value: number;
  /** The variables' names, in input order. */
  variables: string[];
}

/** A run of a spectrum's points that stands above the base. */
export interface Peak {
  /** The position of its highest point. */
  position: number;
  /** The position of its first point. */
  from: number;
  /** The position of its last point. */
  to: number;
  /** How far its highest point is above the base. */
  height: number;
}

/** What the method "auto" chose. */
export interface Choice {
  /** What was chosen and why, in a few sentences. */
  reasons: string[];
  /** The options that ask for this fit outright, with its penalties left to be tuned again. */
  options: Record<string, unknown>;
  /** For a regression: each contender's held-out error on the same folds. */
  compared?: {
    options: Record<string, unknown>;
    error: number;
    standardError: number;
    explained: number;
    nonzeros: number;
    chosen: boolean;
  }[];
}

/** What refits of resampled rows say of each loading (p × k) or coefficient (p). */
export interface Stability {
  /** How many refits there were. */
  resamples: number;
  /** The share of the refits in which each one is not zero. */
  selected: number[][] | number[];
  /** The ends of an interval for each one. */
  lower: number[][] | number[];
  upper: number[][] | number[];
  /** In the order of `groups`: the share of the refits in which each group holds together. */
  groups?: number[][] | number[];
}

/**
 * A finished fit, which is also the saved model. It holds no timings, so equal requests give equal
 * bytes. Matrices are arrays of rows, for n rows, p variables and k components.
 */
export interface FitResult {
  /** The version of this format: 2 only where a reader of format 1 would score the model wrongly. */
  format: 1 | 2;
  /** The method that was fitted. */
  method: string;
  /** The options as resolved, tuned values included. */
  options: Record<string, unknown>;
  /** The fitted columns' names, in input order. */
  variables: string[];
  /** What the user should know about this fit. */
  warnings: Warning[];
  /** Whether the returned point meets the tolerance. */
  converged: boolean;
  /** Steps taken in all, start-up and tuning included. */
  steps: number;
  /** The method's objective at the returned point. */
  objective: number;
  /** How many rows the fit saw, where that is known. */
  observations?: number;
  /** What was subtracted from each variable. */
  means?: number[];
  /** What each variable was then divided by. */
  scales?: number[];
  /** What stood in for each variable's missing cells, where `missing` is "mean". */
  fill?: number[];
  /** p × k, with columns of unit length or all zero. Zeros and ties are exact. */
  loadings?: number[][];
  /** n × k. Absent for covariance input. */
  scores?: number[][];
  /** Each component's share of the total variance, less what the earlier ones explain of it. */
  adjustedVariance?: number[];
  /** Each component's share of the total variance, taken alone. */
  variance?: number[];
  /** The shares that as many ordinary principal components explain. */
  pcaVariance?: number[];
  /** The sum of the variables' variances after centring and scaling. */
  totalVariance?: number;
  /** B, p × k: the loadings before they are scaled to unit length. */
  weights?: number[][];
  /** A, p × k, with orthonormal columns. */
  rotation?: number[][];
  /** The groups of a regression, or those of each component; the largest magnitude first. */
  groups?: Group[] | Group[][];
  /** For a regression, in the input's own units: ŷ = intercept + x · coefficients. */
  coefficients?: number[];
  /** For a regression: each variable's standard deviation, by which its coefficient's effect is judged. */
  deviations?: number[];
  /** For a regression: the prediction where every variable is 0. */
  intercept?: number;
  /** For a regression: the prediction for each fitted row. */
  fitted?: number[];
  /** For a regression: the target's value in each fitted row. */
  observed?: number[];
  /** For `spcrsvd`, `spcr` and `pcr`: a fitted value is the mean response plus `scores` times these. */
  componentCoefficients?: number[];
  /** For `sgpca`, one for each variable: Θ = intercepts + scores · loadingsᵀ. */
  intercepts?: number[];
  /** For `sgpca`: the share of the null deviance that each component adds to the earlier ones. */
  devianceExplained?: number[];
  /**
   * For `sgpca` with an offset. `values` has each fitted row's: the log of its size, less `center`.
   * Under "total", `shares` has each variable's part of a typical total, for rows with gaps.
   */
  offset?: { values: number[]; center: number; shares?: number[] };
  /** For `sgpca`: the deviance of the observed cells. */
  deviance?: number;
  /** For `sgpca`: the deviance with no component. */
  nullDeviance?: number;
  /**
   * For `sfpca`, k × k and zero from the diagonal down. A row's score c is its product with the
   * loadings c, less `overlaps[b][c]` times each earlier score b.
   */
  overlaps?: number[][];
  /** For a spectrum: the value that most points share. */
  base?: number;
  /** For a spectrum: the estimated standard deviation of the noise. */
  noise?: number;
  /** For a spectrum: the peaks above the base, in the order of the rows. */
  peaks?: Peak[];
  /** Where there are scores: how far each row is from the model, and what new rows are measured by. */
  diagnostics?: Diagnostics;
  /** The codes for a gap and the ordered words that the table was read with, as new rows will be. */
  coding?: Coding;
  /** The text columns that were coded as variables. */
  categories?: Category[];
  /** The words of a two-word target. A prediction is the probability of the second. */
  classes?: [string, string];
  /** Where folds were used: how the returned model does on rows that it has not seen. */
  heldOut?: HeldOut;
  /** Where the number of components was left out: why there are this many. */
  rank?: Rank;
  /** Where the method was "auto": what it chose, and why. */
  choice?: Choice;
  /** Where `resamples` was given: how much of the model survives in other samples. */
  stability?: Stability;
  /** Present where something was tuned. */
  tuning?: Tuning;
  /** How the objective fell in the run that gave the answer. */
  trace?: Trace;
  /** The text columns, with a value for each fitted row. */
  labels?: { name: string; values: string[] }[];
  /** The input rows, counted from 1, that were left out for their missing cells. */
  droppedRows?: number[];
}
