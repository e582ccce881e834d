/** Admits a fit by what it will grow into: its variables, components, graphs, tokens and memory. */
import { InputError } from "../../src/errors.ts";
import { storedValues } from "../../src/linalg/cells.ts";
import type { Demands } from "../../src/methods/method.ts";
import { demandsOf, type Prepared } from "../../src/methods/plan.ts";
import type { Admission } from "../../src/run/job.ts";
import type { Table } from "../../src/table/table.ts";
import { candidatesIn, check, GRAPH_OPTIONS, type Limits, tableBytes } from "../http/limits.ts";
import type { Visit } from "../http/visit.ts";

/** What a token holds besides the solver's arrays: digests, traces and the names of its fields. */
const TOKEN_BASE = 4096;
/** A method that tunes also keeps a record of each candidate, and has up to this many of its own. */
const CANDIDATE_BYTES = 200, USUAL_CANDIDATES = 100;
/** A number in a token is 8 bytes, and base64 writes 3 bytes as 4. */
const TOKEN_BYTES_PER_NUMBER = 8 * 4 / 3;
/** While it is resampled, a fit's result waits in the token as JSON, whose numbers are this much longer. */
const WRITTEN_EXCESS = 1.75;
/** A token is held as the state, as bytes, as text, and as the bytes of that text. */
const TOKEN_COPIES = 4;

/** The most bytes in a token with k components: the state, and the iterate for those who watch. */
export function tokenBytes(
  { data, method, options }: Prepared,
  demands: Demands,
  k: number,
): number {
  const candidates = "grid" in method.options.shape
    ? USUAL_CANDIDATES + candidatesIn(options.grid)
    : 0;
  const p = data.names.length, written = options.resamples ? data.rows * (k + 2) + 6 * p * k : 0;
  const numbers = demands.state(k) + p * k + WRITTEN_EXCESS * written;
  return Math.ceil(TOKEN_BASE + CANDIDATE_BYTES * candidates + TOKEN_BYTES_PER_NUMBER * numbers);
}

/** About the most that a fit holds besides its tokens: three tables' worth, its iterates and its result. */
function fitBytes(table: Table, { data, options }: Prepared, k: number): number {
  const cells = data.columns.reduce((total, x) => total + storedValues(x).length, 0);
  const tables = tableBytes(table) + 8 * cells * (options.resamples ? 3 : 2);
  return tables + (data.rows + data.names.length) * (100 + 30 * k);
}

/** The option that asks for k components: that one, or a list of that length. */
function askedBy(options: Prepared["options"], k: number): string {
  if (options.components === k) return "components";
  const isList = (value: unknown): boolean => Array.isArray(value) && value.length === k;
  const list = Object.keys(options).find((name) => isList(options[name]));
  return list ?? (options.start ? "start" : options.grid ? "grid" : "components");
}

/** Lets the table refuse to be coded into more than the limits allow, before that is built. */
export function limitGrowth(table: Table, limits: Limits): void {
  table.checkGrowth = (option, columns, stored): void => {
    // A likelihood is worked out for the zeros too, so all the cells of a family's levels count.
    const cells = option === "family" ? table.rows * columns : stored;
    check(columns, limits, "MAX_COLUMNS", "columns, counting each level of a category", option);
    check(cells, limits, "MAX_CELLS", "cells, counting each level of a category", option);
  };
}

/** The components to plan for: those asked for or, where they are left out, the most that fit. */
function componentsOf(fit: Prepared, demands: Demands, limits: Limits): number {
  const { data: { rows, names }, method, options } = fit, side = Math.max(rows, names.length);
  const asked = demands.components, free = asked === 0 && "components" in method.options.shape;
  let k = free ? Math.min(limits.MAX_COMPONENTS, rows, names.length) : Math.max(1, asked);
  const fits = (): boolean =>
    side * k <= limits.MAX_CELLS && tokenBytes(fit, demands, k) <= limits.MAX_TOKEN_BYTES;
  while (free && k > 1 && !fits()) k--;
  const option = asked > 1 ? askedBy(options, k) : undefined;
  check(k, limits, "MAX_COMPONENTS", "components", option);
  // More components than the table has is a mistake, which the method explains.
  k = Math.min(k, rows, names.length);
  check(side * k, limits, "MAX_CELLS", "cells in scores or loadings", option);
  const growing = [option, ...["resamples", ...GRAPH_OPTIONS].filter((name) => options[name])];
  const blamed = growing.filter((name) => name).join(" with ") || `${method.name} on this table`;
  check(tokenBytes(fit, demands, k), limits, "MAX_TOKEN_BYTES", "bytes in a checkpoint", blamed);
  return k;
}

function newerCheckpoint(): InputError {
  return new InputError(
    "checkpoint_newer",
    "The checkpoint is from a newer release, and too large for this one to carry along: try another instance, or start afresh without it",
  );
}

/** `received` is the length of the tokens that came with the request. */
export function admit(
  { service: { limits }, place, upload }: Visit,
  table: Table,
  received: number,
  fit: Prepared,
  carried: number,
): Admission {
  const demands = demandsOf(fit), { options, data } = fit;
  // A chain or a grid, which is named by a text, has a few edges to a variable and is bounded with them.
  const graphs = GRAPH_OPTIONS.filter((name) => typeof options[name] === "object").join(" with ");
  if (graphs) check(demands.edges, limits, "MAX_EDGES", "edges in a graph", graphs);
  const k = componentsOf(fit, demands, limits), bytes = tokenBytes(fit, demands, k);
  if (bytes + carried > limits.MAX_TOKEN_BYTES) throw newerCheckpoint();
  place.resize(fitBytes(table, fit, k) + TOKEN_COPIES * Math.max(bytes + carried, received));
  // Where the table itself has no more components, the limits have capped nothing.
  const capped = demands.components === 0 && k < Math.min(data.rows, data.names.length);
  return {
    bounds: { components: capped ? k : Infinity },
    checkToken({ length }: string): void {
      if (carried > 0 && length > limits.MAX_TOKEN_BYTES) throw newerCheckpoint();
      check(length, limits, "MAX_TOKEN_BYTES", "bytes in a checkpoint", "the fit's state");
      const body = upload.unpacked - received + length;
      check(body, limits, "MAX_BODY_BYTES", "bytes in a body", "the fit's checkpoint");
    },
  };
}
