/** Sparse generalised PCA (Zhang and She): components of binary, count and incomplete data. */
import { InputError, plural } from "../../errors.ts";
import { columnRange, type Matrix } from "../../linalg/matrix.ts";
import { Random } from "../../linalg/random.ts";
import { run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Work } from "../../work.ts";
import { defineMethod, type Fitted, type Method } from "../method.ts";
import { askedComponents, startMatrix } from "../options.ts";
import { MOST_CHOSEN } from "../principal.ts";
import { encode } from "./categories.ts";
import {
  capped,
  defaultComponents,
  defaultRidge,
  defaultStarts,
  defaultTolerance,
  trialRidge,
} from "./defaults.ts";
import { limitsEntries, type Settings } from "./descent.ts";
import { familyOption } from "./laws.ts";
import type { Model } from "./model.ts";
import { type Options, options as schema } from "./options.ts";
import { prepare } from "./prepare.ts";
import { describe } from "./describe.ts";
import { devianceShares, pointFields, type SgpcaFields } from "./result.ts";
import { ordered } from "./rotation.ts";
import { Sampler } from "./sample.ts";
import { scoring } from "./scoring.ts";
import { SPARE, type Spectrum, spectrum } from "./spectrum.ts";
import { bestFit, givenFit } from "./starts.ts";
import { allowed, type Axes, axesOf, limitsOf, needsTuning, type Shares, tuned } from "./tune.ts";

/** A cell costs the square of the components, so more than this would make steps long. */
const MOST_COMPONENTS = 100;

interface Plan {
  sampler: Sampler;
  /** How many rows there are, the empty ones included. */
  rows: number;
  options: Options;
  asked: number | undefined;
  axes: Axes;
  start?: Matrix;
}

/** The number of components, and the leading directions from which they start. */
function leadingDirections(
  { sampler, options, asked, axes }: Plan,
): Solver<Spectrum & Pick<Fitted, "warnings">> {
  const { data } = sampler, n = data.rows.length, p = data.names.length, { center, seed } = options;
  return sequence(function* () {
    const sample = yield* sampler.sample();
    const all = yield* run(spectrum(sample, asked ?? MOST_CHOSEN, Random.stream(seed, 0)));
    const wanted = asked ?? defaultComponents(data, all), free = n - Number(center);
    const rank = Math.max(1, all.values.filter((value) => value > 1e-7 * all.values[0]).length);
    const variables = allowed(axes.variableShare?.[0] ?? 1, p), share = axes.loadingShare?.[0] ?? 1;
    const { k, warnings } = capped(wanted, [
      [free, `${n} ${center ? "centred " : ""}rows allow ${plural(free, "component")}`],
      [rank, `the rank of the data is ${rank}`],
      [variables, `variableShare allows ${plural(variables, "variable")}`],
      [share * p + 1e-9 < 1 ? 1 : wanted, "loadingShare allows less than one variable for each"],
    ]);
    const vectors = columnRange(all.vectors, 0, k);
    return { ...all, vectors, warnings: asked === undefined ? [] : warnings };
  });
}

function* solve(plan: Plan): Script<Fitted & SgpcaFields> {
  const { sampler, options, axes, start } = plan, { data } = sampler, p = data.names.length;
  const ridge = options.ridge ?? defaultRidge(data);
  const settingsFor = (share: number): Options & Settings => ({
    ...options,
    tolerance: options.tolerance ?? defaultTolerance(data, share),
  });
  const leading = yield* run(leadingDirections(plan)), k = leading.vectors.cols;
  const trials = { sampler, k, settings: settingsFor(1), ridge: options.ridge ?? trialRidge(data) };
  const tuning = needsTuning(options, axes) ? yield* run(tuned(trials, axes)) : undefined;
  const shares = tuning?.choice.values as Shares | undefined ??
    { variableShare: axes.variableShare![0], loadingShare: axes.loadingShare![0] };

  const model: Model = { ...yield* sampler.sample(), ridge };
  const limits = limitsOf(shares, p, k, data.varying), byEntry = limitsEntries(limits, k);
  const settings = settingsFor(limits.variables / data.varying), { tolerance } = settings;
  const sparse = byEntry || limits.variables < data.varying;
  const starts = options.starts ?? (sparse ? defaultStarts(data) : 1);
  const { state, ending, trace } = yield* run(
    start
      ? givenFit(model, columnRange(start, 0, k), limits, settings)
      : bestFit(model, leading, limits, { ...settings, starts }),
  );
  const point = ordered(model, state, !byEntry);
  yield;
  const devianceExplained = yield* run(devianceShares(model, point));
  const fields = yield* pointFields(data, plan.rows, model, point);
  const family = familyOption(data.names, data.laws);
  return {
    ...fields,
    devianceExplained,
    warnings: [...data.warnings, ...leading.warnings, ...fields.warnings],
    options: { components: k, family, ...shares, starts, ridge, tolerance },
    tuning,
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
  *plan(dataset, options): Work<Solver<Fitted>> {
    const asked = askedComponents(options), axes = axesOf(options), { rows, names } = dataset;
    if (Math.min(asked ?? 0, rows, names.length) > MOST_COMPONENTS) {
      throw new InputError(
        "invalid_option",
        `components cannot be ${asked}: sgpca fits at most ${MOST_COMPONENTS}`,
      );
    }
    const start = options.start && startMatrix(options.start, names);
    const data = yield* prepare(dataset, options);
    const sampler = new Sampler(data, options, (asked ?? MOST_CHOSEN) + SPARE);
    return sequence(() => solve({ sampler, rows, options, asked, axes, start }));
  },
});

export const methods: Method[] = [sgpca];
