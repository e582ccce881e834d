/** `nnfsg` with X = I: one coefficient to a row, tuned from an estimate of the noise. */
import { checkTarget } from "../../data/regression.ts";
import { InputError, quoteAll, type Warning } from "../../errors.ts";
import { denseOf } from "../../linalg/cells.ts";
import { log } from "../../linalg/elementary.ts";
import {
  distance,
  dot,
  isMonotone,
  nonzeroCount,
  norm,
  nthSmallest,
  rescale,
  sumAbs,
} from "../../linalg/vector.ts";
import { groupsOf } from "../../model/loadings.ts";
import { baseOf, peaksOf } from "../../model/peaks.ts";
import type { Stopping } from "../../optim/descent.ts";
import type { Edges } from "../../penalties/graph.ts";
import { feasible, groupCount, groupingPenalty, type Penalty } from "../../penalties/penalty.ts";
import { mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { type Iterate, iterate, type Outcome } from "../../solver/iterate.ts";
import type { Dataset } from "../../table/dataset.ts";
import type { Table } from "../../table/table.ts";
import { gridOf, type Scored, search, type Values } from "../../tuning/search.ts";
import { forEach, type Work } from "../../work.ts";
import type { Fitted } from "../method.ts";
import { candidatesOf, multiples, valuesOf } from "./grids.ts";
import {
  fixedValues,
  type Options,
  resolved,
  settingOf,
  structureOf,
  truncates,
} from "./options.ts";

/** Adds the row numbers as a last column, to serve as positions where no other column does. */
export function withRowNumbers(table: Table): Table {
  const taken = new Set(table.columns.map(({ name }) => name));
  let name = "(row)";
  while (taken.has(name)) name = `(${name})`;
  const values = new Float64Array(table.rows).map((_, i) => i + 1);
  return { ...table, columns: [...table.columns, { name, kind: "number", values }] };
}

type Denoised = Outcome<Iterate & { beta: Float64Array; objective: number }>;

/**
 * Majorise-minimise from a feasible start. With X = I, one proximal map of the target is the exact
 * minimum under the penalty's convex bound.
 */
function denoise(
  y: Float64Array,
  penalty: Penalty,
  { ridge, tolerance, maxSteps }: Stopping & { ridge: number },
  start: Float64Array,
): Solver<Denoised> {
  const n = y.length, shrink = 1 / (1 + 2 * n * ridge), size = norm(y);
  function stateAt(beta: Float64Array, change: number): Denoised["state"] {
    const misfit = distance(y, beta);
    const objective = misfit * misfit / (2 * n) + ridge * dot(beta, beta) + penalty.value(beta);
    return { beta, objective, change };
  }
  return iterate({
    phase: "fitting",
    tolerance,
    maxSteps,
    start: () => stateAt(start, Infinity),
    *step({ beta }): Work<Denoised["state"]> {
      const next = new Float64Array(n), moved = y.slice();
      rescale(moved, shrink);
      const rest = penalty.prox(moved, shrink * n, beta, next);
      if (rest) yield* rest;
      return stateAt(next, distance(beta, next) / size);
    },
    snapshot: ({ beta }) => ({ coefficients: beta }),
  });
}

/** The column that gives the positions. */
function positionColumn({ columns }: Dataset): number {
  return columns.findIndex((cells) => isMonotone(denseOf(cells)));
}

export function positionNames(data: Dataset): string[] {
  return Array.from(denseOf(data.columns[positionColumn(data)]), String);
}

const median = (x: Float64Array): number => nthSmallest(x.slice(), x.length >> 1);

/** The noise's standard deviation, from the spread about the median or across the graph's edges. */
function noiseOf(y: Float64Array, middle: number, edges: Edges | undefined): number {
  const across = edges && new Float64Array(edges.from.length)
    .map((_, e) => Math.abs(y[edges.from[e]] - y[edges.to[e]]) * Math.SQRT1_2);
  const gaps = across?.some((gap) => gap > 0) ? across : y.map((value) => Math.abs(value - middle));
  // Where most points are equal the median gap is zero, and the mean gap stands in.
  return 1.4826 * median(gaps) || 1.2533 * sumAbs(gaps) / gaps.length;
}

/** `reach` is about the farthest that noise alone strays, and `degree` a point's neighbours. */
function candidates(
  options: Options,
  n: number,
  degree: number,
  noise: number,
  reach: number,
): Values[] {
  const unit = noise / n, alone = options.grouping === 0, onGraph = options.graph !== undefined;
  if (!truncates(options)) {
    const sparsity = alone ? multiples(reach / n, [1, 0.7, 0.5, 0.25]) : [0];
    return gridOf({
      grouping: valuesOf(options, "grouping", multiples(unit / degree, [16, 8, 4, 2, 1])),
      sparsity: valuesOf(options, "sparsity", sparsity),
      ridge: valuesOf(options, "ridge", [0]),
    });
  }
  // Without a graph, the base group pulls on each point with twice the force that holds it at τ.
  const families = (onGraph ? [1, 0.5] : [1, 1.25, 0.8]).map((share) => ({
    tau: share * reach,
    sparsity: (tau: number): number[] => [alone ? tau * tau / n : 0],
    grouping: (tau: number): number[] =>
      onGraph ? multiples(tau * unit / degree, [32, 8, 2]) : [2 * tau * tau / (n * degree)],
  }));
  return candidatesOf(options, families);
}

function checkOptions(data: Dataset, options: Options): void {
  if (data.covariance) {
    throw new InputError("needs_table", "identity needs the spectrum's own rows");
  }
  const unsuited = (["folds", "foldBy", "foldOrder", "rowWeights", "sumToOne"] as const)
    .find((name) => options[name]) ?? (options.family === "gaussian" ? undefined : "family");
  if (!unsuited) return;
  const reason = unsuited.startsWith("fold")
    ? "a held-out point cannot be predicted"
    : "it only denoises the target";
  const message = `identity cannot use ${unsuited}, since ${reason}: leave ${unsuited} out`;
  throw new InputError("invalid_option", message);
}

export function* planIdentity(data: Dataset, options: Options): Work<Solver<Fitted>> {
  checkOptions(data, options);
  checkTarget(data);
  const y = data.target!.values, n = y.length, names: string[] = [];
  const at = positionColumn(data), positions = denseOf(data.columns[at]);
  yield* forEach(n, 50, (i) => names.push(String(positions[i])));
  const unused = data.names.slice(0, -1).filter((_, j) => j !== at);
  const warnings: Warning[] = unused.length === 0 ? [] : [{
    code: "unused_columns",
    message: `identity uses only the target and one rising or falling column of positions, not ${
      quoteAll(unused)
    }`,
  }];
  const { structure, start } = yield* structureOf(options, names);

  return sequence(function* (): Script<Fitted> {
    const given = yield* structure(), { graph } = given;
    const middle = median(y), noise = noiseOf(y, middle, graph?.edges);
    const reach = noise * Math.sqrt(2 * log(n));

    function fitAt(values: Values): Solver<Denoised> {
      const setting = settingOf({ values }), near = (setting.grouping > 0 && setting.tau) || 0;
      // Points within τ of the median begin as the base group, from which the descent may free them.
      const based = y.map((value) => Math.abs(value - middle) < near ? middle : value);
      const beta = feasible(given, start ?? (graph ? y : based));
      return denoise(y, groupingPenalty(setting, given), { ...options, ridge: values.ridge }, beta);
    }
    /** The risk inflation criterion: 2 log n for each value that had to be picked out of n. */
    function scored(fit: Denoised): Scored<Denoised> {
      const { beta } = fit.state, groups = groupCount(beta), misfit = distance(y, beta);
      const free = graph ? groups : n - baseOf(beta).count;
      const details = { nonzeros: nonzeroCount(beta), groups };
      return { fit, score: (misfit * misfit + reach * reach * free) / n, details };
    }

    const fixed = fixedValues(options);
    const grid = candidates(options, n, (graph?.degree ?? n - 1) || 1, noise, reach);
    const { fit: { state: { beta, objective }, ending, trace }, tuning } = fixed
      ? { fit: yield* run(fitAt(fixed)), tuning: undefined }
      : yield* run(search("risk inflation", grid, (values) => mapped(fitAt(values), scored)));
    const values = fixed ?? tuning!.choice.values, base = baseOf(beta).value;
    const ordered = options.graph === undefined || options.graph === "chain";
    yield;
    const fields = {
      variables: names,
      observations: n,
      coefficients: Array.from(beta),
      intercept: 0,
      fitted: Array.from(beta),
      observed: Array.from(y),
      groups: groupsOf(beta, names),
      base,
      noise,
      peaks: ordered ? peaksOf(beta, positions, base, 0.75 * reach) : undefined,
    };
    const settled = { ...resolved(options, { values }), center: false, scale: false };
    return { ...fields, objective, tuning, trace, ending, warnings, options: settled };
  });
}
