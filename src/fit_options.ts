/** The public type of a fit's options. A test holds its names to the methods' schemas. */

/** A number fixes the option, and "auto" chooses it from the data. */
type Tunable = number | "auto";

type Family =
  | "gaussian"
  | "bernoulli"
  | "binomial"
  | "multinomial"
  | "poisson"
  | "negative-binomial"
  | "exponential"
  | "gamma";

type SfpcaPenalty = "lasso" | "scad" | "group" | "fused";

/** Two points, by name or number, and perhaps a weight. */
type Edge = readonly [string | number, string | number, number?];

/** How points lie: "chain", a grid such as "8x8", a list of edges, or the details of one of those. */
type Structure = string | readonly Edge[] | {
  type?: "chain" | "grid" | "graph";
  order?: 2 | 4;
  positions?: readonly number[];
  breaks?: number | readonly number[];
  period?: number;
  rows?: number;
  columns?: number;
  layers?: number;
  edges?: readonly Edge[];
  coordinates?: readonly (readonly number[])[];
  neighbors?: number;
};

/**
 * The options of a fit. Each method takes the common ones and its own, and refuses the rest.
 *
 * @example
 * ```ts
 * import { fit, type FitOptions } from "@sparsefit/sparsefit";
 *
 * const options: FitOptions = { method: "spca", components: 1, nonzeros: 2, scale: true };
 * await fit([[1, 2, 0], [2, 5, 1], [4, 7, 0]], options);
 * ```
 */
export interface FitOptions {
  /** The method; left out, it is "auto" where there is a `target`, and otherwise "fgspca". */
  method?:
    | "auto"
    | "fgspca"
    | "spca"
    | "fused-pca"
    | "threshold-pca"
    | "pca"
    | "nnfsg"
    | "spcrsvd"
    | "spcr"
    | "pcr"
    | "pls"
    | "sgpca"
    | "sfpca";
  /** Subtract each column's mean (the default). Without it, a regression has no intercept. */
  center?: boolean;
  /** Divide each column by its standard deviation. */
  scale?: boolean;
  /** Columns to leave out. A name that is no column's is a pattern, in which `*` is any text. */
  ignore?: readonly string[];
  /** The columns to fit, if not all of them, by names or patterns. */
  select?: readonly string[];
  /** A function to take of every variable, but not of the target. */
  transform?: "log" | "log1p" | "sqrt";
  /** Set text aside as row labels (the default), or fit a 0/1 variable for each level. */
  categories?: "label" | "encode";
  /** Refit this many resampled tables, and add `stability` to the result. */
  resamples?: number;
  /** Which of a method's own starts to take. A tuned result names the one that won. */
  route?: string;
  /** What to do about missing cells. The default is "refuse", or "mask" for `sgpca`. */
  missing?: "refuse" | "drop" | "mean" | "mask";
  /** Seeds folds and random starts. */
  seed?: number;
  /** The relative distance from optimality at which to stop. */
  tolerance?: number;
  /** The most steps for each candidate or start. */
  maxSteps?: number;
  /** An earlier result, or part of one, to start from in place of every other start. */
  start?: {
    variables?: string[];
    loadings?: number[][];
    weights?: number[][];
    coefficients?: number[];
  };
  /** The values to try for tuned options. */
  grid?: Record<string, readonly number[]>;
  /** How many components. */
  components?: Tunable;
  /** The penalty on non-zero weights; a list gives one for each component. */
  sparsity?: Tunable | readonly number[];
  /** How many variables each component uses (`spca`, `threshold-pca`). */
  nonzeros?: Tunable | readonly number[];
  /** The penalty on pairs of unequal weights (`fgspca`, `fused-pca`, `nnfsg`). */
  grouping?: Tunable;
  /** The size from which a weight or a difference pays the full penalty (`fgspca`, `nnfsg`). */
  tau?: Tunable;
  /** Whether equal values are tied, or equal magnitudes, so that +w and −w are one group. */
  ties?: "value" | "magnitude";
  /** The penalty on squared weights. */
  ridge?: Tunable;
  /** Allow no negative weight. It is the default for `nnfsg`. */
  nonNegative?: boolean;
  /** The pairs that `grouping` ties: "chain", a grid such as "8x8", or pairs of column names. */
  graph?: string | readonly (readonly [string, string])[];
  /** The form of the penalty: "truncated" or "lasso" for `nnfsg`, and the others for `sfpca`. */
  penalty?: "truncated" | SfpcaPenalty;
  /** The column that a regression predicts. */
  target?: string;
  /** Folds for cross-validation. */
  folds?: number;
  /** A column of weights for the rows of a regression. Whole ones count repeated rows. */
  rowWeights?: string;
  /** A column whose equal values share a fold. */
  foldBy?: string;
  /** Deal rows into folds at random (the default), or predict each from earlier rows alone. */
  foldOrder?: "random" | "time";
  /** Make the coefficients add up to 1 in the input's units (`nnfsg`). */
  sumToOne?: boolean;
  /** Keep the variables whose weight is at least this share of the largest (`pls`, `sfpca`). */
  threshold?: Tunable;
  /** Each named coefficient's sign (`nnfsg`). */
  signs?: Record<string, "positive" | "negative" | "free" | "+" | "-" | 1 | -1 | 0>;
  /** Denoise the target as a spectrum, and list its peaks (`nnfsg`). */
  identity?: boolean;
  /** How much explaining the variables counts beside predicting the target (`spcrsvd`, `spcr`). */
  pcaWeight?: number;
  /** The penalty on the components' coefficients (`spcrsvd`, `spcr`). */
  coefficientSparsity?: Tunable;
  /** Refit with heavier penalties on the small loadings (`spcrsvd`, `spcr`). */
  adaptive?: boolean;
  /** The algorithm: the first two for `spcrsvd`, and the others for `sgpca`. */
  solver?: "admm" | "ladmm" | "newton" | "mm" | "accelerated";
  /** The distribution of every column, or of named ones (`sgpca`), or of the target (`nnfsg`). */
  family?: Family | Record<string, Family>;
  /** Each row's size for counts: "none", "total", or the name of a column (`sgpca`). */
  offset?: string;
  /** The negative binomial's variance is μ + dispersion·μ². Left out, it is estimated (`sgpca`). */
  dispersion?: Tunable | Record<string, number>;
  /** The number of trials in every binomial column, or in named ones (`sgpca`). */
  trials?: number | Record<string, number>;
  /** The most loadings that are not zero, as a share of all (`sgpca`). */
  loadingShare?: Tunable;
  /** The most variables in use, as a share of all (`sgpca`). */
  variableShare?: Tunable;
  /** Reach `variableShare` by dropping variables a few at a time (`sgpca`). */
  screening?: boolean;
  /** How many starts to try briefly (`sgpca`). */
  starts?: number;
  /** How a component is taken out before the next is fitted (`sfpca`). */
  deflation?: "hotelling" | "projection" | "schur";
  /** How smooth the loadings are along `structure` (`sfpca`). */
  smoothness?: Tunable | readonly number[];
  /** How the variables lie (`sfpca`). */
  structure?: Structure;
  /** For `sfpca`'s group penalty: a label for each variable, or the length of a run. */
  groups?: number | readonly (string | number)[];
  /** `sparsity` for the scores (`sfpca`). */
  rowSparsity?: Tunable | readonly number[];
  /** `smoothness` for the scores (`sfpca`). */
  rowSmoothness?: Tunable | readonly number[];
  /** `penalty` for the scores (`sfpca`). */
  rowPenalty?: SfpcaPenalty;
  /** `nonNegative` for the scores (`sfpca`). */
  rowNonNegative?: boolean;
  /** `structure` for the rows (`sfpca`). */
  rowStructure?: Structure;
  /** `groups` for the rows (`sfpca`). */
  rowGroups?: number | readonly (string | number)[];
}
