/**
 * The negative binomial's dispersion φ, by weighted moments (Breslow, 1984) of the residuals of a
 * rough dense fit, allowing for what that fit has taken out of them.
 */
import { tidy } from "../../linalg/elementary.ts";
import { sum } from "../../linalg/vector.ts";
import { byColumns } from "../../losses/tiles.ts";
import { overColumns } from "../../optim/factor_passes.ts";
import { chain, mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { type Round, single } from "../../solver/rounds.ts";
import type { Work } from "../../work.ts";
import { isFixed } from "../options.ts";
import { defaultRidge, residualFreedom } from "./defaults.ts";
import { descend, roughly, type Settings } from "./descent.ts";
import type { Model, Point, Sample } from "../../losses/low_rank.ts";
import type { Prepared } from "./prepare.ts";
import type { Spectrum } from "./spectrum.ts";
import { principalStart } from "./starts.ts";
import { evaluated } from "../../optim/alternating_newton.ts";

/** Fit and estimate take this many turns, of so many sweeps. Any φ gives valid weights, so few are needed. */
const TURNS = 3, SWEEPS = 6;
/** One wild count can take a moment anywhere, and past this the likelihood says next to nothing. */
const MOST = 100;

/** Solves Σ w·((x − μ)² − (1 − h)(μ + φμ²)) = 0, with w = 1/(1 + φμ)² at the last φ, and leverage h. */
function* updated(model: Model, point: Point, last: number): Round<number> {
  const { cells, varying } = model;
  const columns = varying.filter((j) => cells.families[j].name === "negative-binomial");
  const blocks = yield* overColumns(model, point, columns, 1, ({ ids, x }) => {
    const sums = new Float64Array(3);
    byColumns(cells, ids, x, point.v, 0, (_, counts, slopes) => {
      for (let i = 0; i < counts.length; i++) {
        // The slope is (μ − x)/(1 + φμ), and this is μ/(1 + φμ).
        const a = (slopes[i] + counts[i]) / (1 + last * counts[i]);
        if (a === a) sums[0] += slopes[i] * slopes[i], sums[1] += a, sums[2] += a * a;
      }
    });
    return sums;
  });
  const [residual, first, second] = [0, 1, 2].map((at) => sum(blocks.map((sums) => sums[at])));
  // A cell's leverage is taken to follow its weight.
  const cellsOf = columns.reduce((total, j) => total + model.counts[j], 0);
  const taken = cellsOf * (1 - residualFreedom(model, point.v.cols));
  const leverage = Math.min(0.75, taken * second / (first * first));
  return Math.min(MOST, Math.max(0, last + (residual / (1 - leverage) - first) / second)) || 0;
}

export function isEstimated({ families, options }: Prepared): boolean {
  return !isFixed(options.dispersion) && families.some(({ name }) => name === "negative-binomial");
}

export function estimatedDispersion(
  sampleAt: (dispersion: number) => Work<Sample>,
  leading: Spectrum,
  k: number,
  settings: Settings,
): Solver<number> {
  const phase = "dispersion",
    rough = { ...roughly(settings, SWEEPS, phase), solver: "newton" as const };
  type Turn = { dispersion: number; point?: Point };
  function* turn({ dispersion, point: last }: Turn): Script<Turn> {
    const sample = yield* sampleAt(dispersion), p = sample.varying.length;
    const model = { ...sample, ridge: defaultRidge(sample) },
      dense = { variables: p, entries: p * k };
    const from = yield* run(
      last ? single(phase, () => evaluated(model, last)) : principalStart(model, leading, k),
    );
    const { state: point } = yield* run(descend(model, from, dense, rough));
    return {
      dispersion: yield* run(single(phase, () => updated(model, point, dispersion))),
      point,
    };
  }
  const turns = chain<Turn>({
    label: "turn",
    count: TURNS,
    initial: { dispersion: 1 },
    link: (last) => sequence(() => turn(last)),
  });
  return mapped(turns, ({ dispersion }) => tidy(dispersion));
}
