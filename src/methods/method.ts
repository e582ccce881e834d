import type * as z from "zod";
import type { Warning } from "../errors.ts";
import type { Matrix } from "../linalg/matrix.ts";
import type { Choice, FitResult } from "../model/result.ts";
import type { Solver } from "../solver/contract.ts";
import type { Ending } from "../solver/iterate.ts";
import type { Dataset } from "../table/dataset.ts";
import type { Table } from "../table/table.ts";
import type { Work } from "../work.ts";

/** A method's part of the result. The runner adds what every result has. */
export interface Fitted
  extends Omit<FitResult, "format" | "method" | "variables" | "warnings" | "converged" | "steps"> {
  /** Only the options that the method resolved: defaults that follow the data, and tuned values. */
  options: Record<string, unknown>;
  /** Given only by a solver that chooses among methods. */
  method?: string;
  /** Given only by a method with its own `variables`. */
  variables?: string[];
  warnings: Warning[];
  ending: Ending;
}

/** A method, and options that its schema has parsed. */
export interface Request {
  method: Method;
  options: Record<string, unknown>;
  /** Why these, where "auto" chose them. */
  choice?: Choice;
  /** The methods that "auto" had to choose from, one of which the fit's `method` may name. */
  among?: readonly Method[];
}

/** What the host allows a fit to grow to. */
export interface Bounds {
  /** The most components, where their number is left out. A method warns if this binds. */
  components: number;
}

export const UNBOUNDED: Bounds = { components: Infinity };

/** What a fit will grow into, so that a host can refuse it before it starts. */
export interface Demands {
  /** The most components that the options ask for, by any list or grid; 0 if they are left out. */
  components: number;
  /** The edges of the graphs that it builds, with every default resolved. */
  edges: number;
  /** With k components: the most numbers that a checkpoint holds. */
  state(k: number): number;
}

/** One way to fit. It knows nothing of budgets, tokens or HTTP. */
export interface Method<Schema extends z.ZodObject = z.ZodObject> {
  name: string;
  /** One line for lists of methods. */
  summary: string;
  /** Every option but `method`. Validation, flags, help, OpenAPI and the form all come from it. */
  options: Schema;
  /** Whether a covariance matrix will do in place of a table. */
  acceptsCovariance?: boolean;
  /** What a summary or a chart must know to speak of its results. */
  traits?: {
    /** Its components are the ordinary principal ones, so there is nothing to compare them with. */
    ordinary?: boolean;
    /** Its objective is maximised, component by component. */
    maximises?: boolean;
  };
  /** Settles, from the table, which method and options to fit in place of these. */
  choose?(table: Table, options: z.output<Schema>): Work<Request>;
  /** Rewrites the table before variables are selected: to turn categories into columns, say. */
  encode?(table: Table, options: z.output<Schema>): Work<Table>;
  /**
   * Checks the options against the data, throwing `InputError`, and returns the solver. This runs
   * before a stream starts, for every chunk, so anything heavier than a pass over the data belongs
   * in the solver.
   */
  plan(data: Dataset, options: z.output<Schema>, bounds: Bounds): Work<Solver<Fitted>>;
  /** Cheap to work out. Left out, the fit has no graph and a few arrays of (n + p)·k numbers. */
  demands?(data: Dataset, options: z.output<Schema>): Demands;
  /**
   * The options that mean for a random half of the rows what these mean for all, where they differ.
   * It throws `InputError` if the rows cannot be drawn apart. `resamples` calls it.
   */
  halved?(options: z.output<Schema>): z.output<Schema>;
  /** What the coefficients belong to, where that is not the table's columns. */
  variables?(data: Dataset, options: z.output<Schema>): string[] | undefined;
  /** Lines for the printed summary, about what only this method reports. */
  describe?(result: FitResult): string[];
  /** Left out, new rows score as X·loadings, and map back by least squares. */
  scoring?: Scoring;
}

/** How a saved model treats new rows, where that is not plain linear algebra on the loadings. */
export interface Scoring {
  /** What is wrong with the fields that only this method's models have, if anything. */
  fault?(model: FitResult): string | undefined;
  /** Rewrites new rows as `Method.encode` rewrote the training rows. */
  encode?(model: FitResult, table: Table): Work<Table>;
  /**
   * The n × k scores of X, whose columns are the model's variables after its `means` and `scales`.
   * Missing cells are NaN where the model's `missing` option is "mask". X holds some rows of the
   * new table at a time, which `source` lists.
   */
  score(model: FitResult, x: Matrix, source: { table: Table; rows: Int32Array }): Work<Matrix>;
  /** The n × p fitted values of scores, before `scales` and `means` are undone. */
  reconstruct(model: FitResult, scores: Matrix): Matrix;
}

/** Ties a method's functions to the types of its schema. */
export function defineMethod<Schema extends z.ZodObject>(method: Method<Schema>): Method {
  return method as unknown as Method;
}
