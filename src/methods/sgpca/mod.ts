/** Sparse generalised PCA (Zhang and She): components of binary, count and incomplete data. */
import { InputError, plural, type Warning } from "../../errors.ts";
import { columnRange, type Matrix, matrix } from "../../linalg/matrix.ts";
import { Random } from "../../linalg/random.ts";
import { run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { selectRank } from "../../tuning/rank.ts";
import type { Work } from "../../work.ts";
import { type Bounds, defineMethod, type Fitted, type Method } from "../method.ts";
import { askedComponents, impliedComponents, isFixed, startMatrix } from "../options.ts";
import { encode } from "./categories.ts";
import { defaultRidge, defaultStarts, defaultTolerance, priorRidge } from "./defaults.ts";
import { describe } from "./describe.ts";
import { estimatedDispersion } from "./dispersion.ts";
import { familyOption } from "./families.ts";
import { allowed, limitsEntries, limitsOf } from "./limits.ts";
import { baselinePoint, type Sample } from "./model.ts";
import { options as schema } from "./options.ts";
import { prepare, type Prepared } from "./prepare.ts";
import { resultOf } from "./result.ts";
import { ordered } from "./rotation.ts";
import { sampleOf } from "./sample.ts";
import { scoring } from "./scoring.ts";
import { type Spectrum, spectrum } from "./spectrum.ts";
import { bestFit, givenFit } from "./starts.ts";
import { type Setting, trialsOf } from "./trials.ts";
import { axesOf, rankOf, tuned } from "./tune.ts";

/** A cell costs the square of the components, so more than this would make steps long. */
const MOST_COMPONENTS = 100;
/** The search for their number begins at no more than this, since large trials are dear. */
const MOST_AT_FIRST = 6;

/** How many sets of factors a checkpoint can hold: the starts, two points, and a sweep's blocks. */
const STATE_COPIES = 8;

interface Plan extends Prepared {
  /** How many rows there are, those that are not fitted included. */
  rows: number;
  asked: number | undefined;
  axes: ReturnType<typeof axesOf>;
  bounds: Bounds;
  start?: Matrix;
}

/** The most components that the table and the shares allow, with the cause. */
function mostComponents(
  { axes, options: { center } }: Plan,
  { cells, varying }: Sample,
  { values }: Spectrum,
): [number, string] {
  const n = cells.rows, free = n - Number(center), p = cells.families.length;
  const found = Math.max(1, values.filter((value) => value > 1e-7 * values[0]).length);
  const rank = found < values.length ? found : varying.length,
    variables = allowed(axes.variableShare[0] ?? 1, p);
  const bounds: [number, string][] = [
    [free, `${n} ${center ? "centred " : ""}rows allow ${plural(free, "component")}`],
    [rank, `the rank of the data is ${rank}`],
    [variables, `variableShare allows ${plural(variables, "variable")}`],
    [
      (axes.loadingShare[0] ?? 1) * p + 1e-9 < 1 ? 1 : Infinity,
      "loadingShare allows less than one variable for each",
    ],
  ];
  return bounds.reduce((a, b) => b[0] < a[0] ? b : a);
}

function estimatesDispersion({ families, options }: Plan): boolean {
  return !isFixed(options.dispersion) && families.some(({ name }) => name === "negative-binomial");
}

type Settled = { setting: Setting } & Pick<Fitted, "warnings" | "tuning" | "rank" | "heldOut">;

/** The options that were left open. `leading` is the spectrum for the components that were asked for. */
function* settled(plan: Plan, whole: Sample, leading: Spectrum): Script<Settled> {
  const { options, asked, axes, bounds } = plan, warnings: Warning[] = [];
  const [possible, cause] = mostComponents(plan, whole, leading), { values, total } = leading;
  const most = Math.min(possible, asked ?? Math.min(bounds.components, MOST_COMPONENTS));
  const variances = values.map((value) => value * value);
  const shape = { n: whole.cells.rows, p: whole.varying.length, trace: total };
  const k = Math.min(most, asked ?? selectRank(variances.slice(0, MOST_AT_FIRST), shape));
  if (k < (asked ?? k)) {
    warnings.push({
      code: "fewer_components",
      message: `Fitted ${k} of the ${plural(asked!, "component")}: ${cause}`,
    });
  }
  const ridgeAt = (k: number): number =>
    axes.ridge[0] ?? (axes.ridgeTuned ? priorRidge(whole, k) : defaultRidge(whole));
  const first = {
    components: k,
    ridge: ridgeAt(k),
    variableShare: axes.variableShare[0] ?? 1,
    loadingShare: axes.loadingShare[0] ?? 1,
  };
  if ((asked && !axes.tuned) || options.route) return { setting: first, warnings };

  const settings = { ...options, tolerance: options.tolerance ?? 0 };
  const trials = yield* trialsOf(plan, whole, settings, estimatesDispersion(plan) ? k : undefined);
  const search = {
    axes,
    first,
    single: { ...first, components: 1, ridge: ridgeAt(1) },
    ridge: axes.ridgeTuned,
    most: asked ? undefined : most,
  };
  const outcome = yield* run(tuned(whole, trials, search)), { tuning } = outcome;
  const { score: error, standardError = 0 } = tuning.choice,
    setting = tuning.choice.values as Setting;
  if (!outcome.helps) {
    const so = asked
      ? "so this fit may be noise"
      : "so the model is its intercepts. To see one even so, set components";
    const message = `No component predicts held-out cells better than the columns' means, ${so}`;
    warnings.push({ code: "no_component_helps", message });
  } else if (!asked && setting.components === most && most < possible) {
    const message = `Stopped at ${
      plural(most, "component")
    }, the most that may be fitted here: more might help`;
    warnings.push({ code: "components_capped", message });
  }
  const explained = 1 - error! / trials.intercepts.score! || 0;
  return {
    setting,
    warnings,
    tuning,
    rank: asked ? undefined : rankOf(outcome, most, Array.from(variances, (x) => x / total || 0)),
    heldOut: error !== null && Number.isFinite(explained)
      ? { error, standardError, explained }
      : undefined,
  };
}

function* solve(plan: Plan): Script<Fitted> {
  const { options, asked, start, data } = plan,
    random = Random.stream(options.seed, 0),
    whole = yield* sampleOf(plan);
  const initial = spectrum(whole, asked ?? MOST_AT_FIRST, random),
    known = asked && (yield* run(initial));
  const { setting, warnings, ...account } = yield* run(sequence(function* (): Script<Settled> {
    return yield* settled(plan, whole, known || (yield* run(initial)));
  }));

  // From here on the fit is that of a request with every option fixed.
  const empty = options.route === "intercepts" || setting.components === 0;
  const k = Math.max(1, setting.components), limits = limitsOf(whole, setting, k);
  const share = limits.variables / whole.varying.length, byEntry = limitsEntries(limits, k);
  const tolerance = options.tolerance ?? defaultTolerance(whole, share);
  const starts = options.starts ?? (byEntry || share < 1 ? defaultStarts(whole) : 1);
  const settings = { ...options, tolerance, starts },
    sampleAt = (x: number): Work<Sample> => sampleOf(plan, undefined, x);
  const dispersion = estimatesDispersion(plan)
    ? yield* run(estimatedDispersion(sampleAt, k, settings))
    : undefined;
  const model = { ...dispersion ? yield* sampleAt(dispersion) : whole, ridge: setting.ridge };
  const leading = known && k === asked ? known : yield* run(spectrum(whole, k, random));
  const { state, ending, trace } = empty
    ? {
      state: baselinePoint(model, matrix(data.rows, k)),
      ending: "converged" as const,
      trace: undefined,
    }
    : yield* run(
      start
        ? givenFit(model, columnRange(start, 0, k), limits, settings)
        : bestFit(model, leading, k, limits, settings),
    );
  if (empty) state.free.fill(0);
  const fields = yield* resultOf(plan, plan.rows, model, ordered(model, state, !byEntry && !empty));
  const family = familyOption(data.names, plan.families);
  return {
    ...fields,
    ...account,
    warnings: [...plan.warnings, ...warnings, ...fields.warnings],
    options: {
      ...setting,
      components: k,
      family,
      starts,
      tolerance,
      ...dispersion !== undefined && { dispersion },
      ...empty && { route: "intercepts" },
    },
    trace,
    ending,
  };
}

const sgpca = defineMethod({
  name: "sgpca",
  summary: "Sparse components of binary, count, categorical and incomplete data",
  options: schema,
  encode,
  describe,
  scoring,
  demands: ({ rows, names }, options) => ({
    components: impliedComponents(options),
    edges: 0,
    state: (k) => STATE_COPIES * (rows + names.length) * (k + 3),
  }),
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
