/** From a table and parsed options to the solver of a fit. */
import { InputError } from "../errors.ts";
import type { Solver } from "../solver/contract.ts";
import { type Dataset, datasetOf, type Selection } from "../table/dataset.ts";
import type { Table } from "../table/table.ts";
import type { Work } from "../work.ts";
import type { Bounds, Fitted, Method, Request } from "./method.ts";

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
export function plan({ method, options, data }: Prepared, bounds: Bounds): Work<Solver<Fitted>> {
  return method.plan(data, options, bounds);
}
