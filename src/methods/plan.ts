/** From a table and parsed options to the solver of a fit. */
import { InputError } from "../errors.ts";
import type { Solver } from "../solver/contract.ts";
import { type Dataset, datasetOf, type Selection } from "../table/dataset.ts";
import type { Table } from "../table/table.ts";
import type { Work } from "../work.ts";
import type { Bounds, Demands, Fitted, Method, Request } from "./method.ts";
import { impliedComponents } from "./options.ts";
import { resamplingState, withStability } from "./stability/mod.ts";

/** A request as it will be fitted: after `auto` has chosen, and with its variables selected. */
export interface Prepared extends Request {
  data: Dataset;
}

export function* prepare(table: Table, request: Request): Work<Prepared> {
  const chosen = request.method.choose
    ? yield* request.method.choose(table, request.options)
    : request;
  const { method, options } = chosen;
  checkInput(table, method);
  const encoded = method.encode ? yield* method.encode(table, options) : table;
  return { ...chosen, data: yield* datasetOf(encoded, options as Selection) };
}

function checkInput({ covariance }: Table, { name, acceptsCovariance }: Method): void {
  if (!covariance || acceptsCovariance) return;
  throw new InputError("needs_table", `${name} needs the table itself, not its covariance`);
}

/** Throws an `InputError` for every mistake that can be known before the first step. */
export function plan(
  { method, options, among, data }: Prepared,
  bounds: Bounds,
): Work<Solver<Fitted>> {
  const { resamples } = options;
  if (typeof resamples !== "number") return method.plan(data, options, bounds);
  return withStability({ method, options, among }, data, bounds, resamples);
}

/** The arrays of (n + p)·k numbers in the checkpoint of a method that declares no demands. */
const USUAL_ARRAYS = 6;

/** What a fit will grow into, with its resamples. */
export function demandsOf({ method, options, data }: Prepared): Demands {
  const own = method.demands?.(data, options) ?? {
    components: impliedComponents(options, options.sparsity, options.nonzeros),
    edges: 0,
    state: (k: number): number => USUAL_ARRAYS * (data.rows + data.names.length) * k,
  };
  if (options.resamples === undefined) return own;
  return { ...own, state: (k) => own.state(k) + resamplingState(data, k) };
}
