/** Sparse generalised PCA (Zhang and She): components of binary, count and incomplete data. */
import { InputError, plural } from "../../errors.ts";
import { columnRange, type Matrix, matrix } from "../../linalg/matrix.ts";
import { baselinePoint, type Sample } from "../../losses/low_rank.ts";
import { run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Dataset } from "../../table/dataset.ts";
import { foldCount } from "../../tuning/cell_folds.ts";
import type { Work } from "../../work.ts";
import { type Bounds, defineMethod, type Demands, type Fitted, type Method } from "../method.ts";
import { askedComponents, impliedComponents, startMatrix } from "../options.ts";
import { encode } from "./categories.ts";
import { defaultStarts, defaultTolerance } from "./defaults.ts";
import { describe } from "./describe.ts";
import { estimatedDispersion, isEstimated } from "./dispersion.ts";
import { familyOption } from "./families.ts";
import { allowed, limitsEntries, limitsOf } from "./limits.ts";
import { type Options, options as schema } from "./options.ts";
import { prepare, type Prepared } from "./prepare.ts";
import { resultOf } from "./result.ts";
import { ordered } from "./rotation.ts";
import { sampleOf } from "./sample.ts";
import { scoring } from "./scoring.ts";
import { RANK_FLOOR, spectrum } from "./spectrum.ts";
import { bestFit, givenFit } from "./starts.ts";
import { trialsOf } from "./trials.ts";
import { type Axes, axesOf, settingAt, type Tuned, tuned } from "./tune.ts";

/** A cell costs the square of the components, so more than this would make steps long. */
const MOST_COMPONENTS = 100;
interface Plan extends Prepared {
  /** How many rows there are, those that are not fitted included. */
  rows: number;
  asked: number | undefined;
  axes: Axes;
  bounds: Bounds;
  start?: Matrix;
}

/** The most components that the table and the shares allow, with the cause. */
function mostComponents(
  { axes, options: { center } }: Plan,
  { cells }: Sample,
  rank: number,
): [number, string] {
  const n = cells.rows, free = n - Number(center), p = cells.families.length;
  const variables = allowed(axes.variableShare[0] ?? 1, p), share = axes.loadingShare[0] ?? 1;
  const bounds: [number, string][] = [
    [free, `${n} ${center ? "centred " : ""}rows allow ${plural(free, "component")}`],
    [rank, `the rank of the data is ${rank}`],
    [variables, `variableShare allows ${plural(variables, "variable")}`],
    [share * p + 1e-9 < 1 ? 1 : Infinity, "loadingShare allows less than one variable for each"],
  ];
  return bounds.reduce((a, b) => b[0] < a[0] ? b : a);
}

/** The options that were left open. `rank` is that of the table, as far as it is known. */
function* settled(plan: Plan, whole: Sample, rank: number): Script<Tuned> {
  const { asked, axes, bounds } = plan, [possible, cause] = mostComponents(plan, whole, rank);
  const most = Math.min(possible, asked ?? Math.min(bounds.components, MOST_COMPONENTS));
  const message = `Fitted ${most} of the ${plural(asked ?? 0, "component")}: ${cause}`;
  const warnings = most < (asked ?? 0) ? [{ code: "fewer_components", message }] : [];
  if (plan.options.route || (asked && !axes.tuned)) {
    return { setting: settingAt(whole, axes, asked ? most : 1), warnings };
  }
  const trials = yield* trialsOf(plan, whole, asked && most);
  const found = yield* run(
    tuned(whole, trials, axes, asked ? undefined : { most, capped: most < possible }),
  );
  return { ...found, warnings: [...warnings, ...found.warnings] };
}

function* solve(plan: Plan): Script<Fitted> {
  const { options, asked, start } = plan, whole = yield* sampleOf(plan), p = whole.varying.length;
  const known = asked && (yield* run(spectrum(whole, asked)));
  const rank = known
    ? Math.max(1, known.values.filter((value) => value > RANK_FLOOR * known.values[0]).length)
    : p;
  const { setting, warnings, ...account } = yield* run(sequence(() => settled(plan, whole, rank)));

  // From here on the fit is that of a request with every option fixed.
  const k = Math.max(1, setting.components),
    route = setting.components > 0 ? options.route : "intercepts";
  const leading = known && k === asked ? known : yield* run(spectrum(whole, k));
  const limits = limitsOf(whole, setting, k), byEntry = limitsEntries(limits, k);
  const tolerance = options.tolerance ?? defaultTolerance(whole, limits.variables / p);
  const starts = options.starts ?? (byEntry || limits.variables < p ? defaultStarts(whole, k) : 1);
  const settings = { ...options, tolerance, starts },
    sampleAt = (x: number): Work<Sample> => sampleOf(plan, undefined, x);
  const estimate = isEstimated(plan)
    ? { dispersion: yield* run(estimatedDispersion(sampleAt, leading, k, settings)) }
    : {};
  const model = {
    ...estimate.dispersion ? yield* sampleAt(estimate.dispersion) : whole,
    ridge: setting.ridge,
  };
  const fit = route ? undefined : yield* run(
    start
      ? givenFit(model, columnRange(start, 0, k), limits, settings)
      : bestFit(model, leading, k, limits, settings),
  );
  const point = fit
    ? ordered(model, fit.state, !byEntry)
    : baselinePoint({ ...model, varying: new Int32Array(0) }, matrix(plan.data.rows, k));
  const fields = yield* resultOf(plan, plan.rows, model, point);
  return {
    ...fields,
    ...account,
    rank: account.rank &&
      {
        ...account.rank,
        spectrum: Array.from(leading.values, (x) => Math.max(0, x) / leading.total || 0),
      },
    warnings: [...plan.warnings, ...warnings, ...fields.warnings],
    options: {
      ...setting,
      components: k,
      family: familyOption(plan.data, plan.families, options),
      ...estimate,
      starts,
      tolerance,
      route,
    },
    trace: fit?.trace,
    ending: fit?.ending ?? "converged",
  };
}

function demands({ rows: n, names: { length: p } }: Dataset, options: Options): Demands {
  const components = impliedComponents(options), axes = axesOf(options);
  const dense = axes.variableShare.at(-1) === 1 && axes.loadingShare.at(-1) === 1;
  // A descent holds its start, two points and a sweep's blocks. Screening by rows and by entries
  // each keep what they gave, as do the best start so far and the finalists.
  const starts = options.starts ?? (dense ? 1 : n * p < 1e6 ? 10 : 2);
  const points = (dense ? 4 : axes.loadingShare.at(-1) === 1 ? 5 : 6) + Number(starts > 1);
  const folds = axes.tuned || !components ? foldCount(n * p) : 0;
  return {
    components,
    edges: 0,
    state(k: number): number {
      const spectra = (k + 3) * (1 + (components ? folds : 0)) + (components ? 0 : 9 * folds);
      // Tuning keeps each fold's fits of two candidates.
      const held = points + 2 * folds;
      return n * (spectra + k * (held + Math.round(starts / 6))) + p * (k + 2) * (held + 3);
    },
  };
}

const sgpca = defineMethod({
  name: "sgpca",
  summary: "Sparse components of binary, count, categorical and incomplete data",
  options: schema,
  encode,
  describe,
  scoring,
  demands,
  *plan(dataset, options, bounds): Work<Solver<Fitted>> {
    const asked = askedComponents(options), axes = axesOf(options), { rows, names } = dataset;
    if (Math.min(asked ?? 0, rows, names.length) > MOST_COMPONENTS) {
      throw new InputError(
        "invalid_option",
        `components cannot be ${asked}: sgpca fits at most ${MOST_COMPONENTS}`,
      );
    }
    const start = options.start && startMatrix(options.start, names);
    const table = yield* prepare(dataset, options);
    return sequence(() => solve({ ...table, rows, asked, axes, bounds, start }));
  },
});

export const methods: Method[] = [sgpca];
