/** From the fitted components to the result. */
import { quoteAll, type Warning } from "../../errors.ts";
import { asColumn, rowsOf, sideBySide } from "../../linalg/matrix.ts";
import { endToEnd } from "../../solver/iterate.ts";
import { type Candidate, type Tuning, tuningOf } from "../../tuning/search.ts";
import type { Work } from "../../work.ts";
import { type ComponentData, componentFields, componentGroups } from "../components.ts";
import type { Fitted } from "../method.ts";
import { type Both, isTuned, ROWS, type Side, VARIABLES } from "./side.ts";
import type { Decomposition, Found } from "./solver.ts";

/** Every last search. Scores are taken from each search's best, as only those compare. */
function tuningFrom({ found, smoothings }: Decomposition, sides: Both<Side>): Tuning | undefined {
  const excess = (score: number, best: number): number | null =>
    score < Infinity ? Math.max(0, score - best) : null;
  const candidates = [VARIABLES, ROWS].flatMap((side): Candidate[] => {
    const { names } = sides[side], { chosen, tried } = smoothings[side];
    const sparsities = found.flatMap(({ searches: { [side]: search } }, c) =>
      search?.trials.map(({ sparsity, score, nonzeros, place }) => ({
        values: { [names.sparsity]: sparsity, [names.smoothness]: chosen[c].smoothness },
        score: excess(score, search.best.score),
        details: { component: c + 1, nonzeros, chosen: Number(place === search.best.place) },
      })) ?? []
    );
    const smoothnesses = tried.map(({ smoothness, score }) => ({
      values: { [names.smoothness]: smoothness },
      score: excess(score!, chosen[0].score!),
      details: { chosen: Number(smoothness === chosen[0].smoothness) },
    }));
    return [...sparsities, ...smoothnesses];
  });
  const first = candidates.findIndex(({ details }) => details!.chosen);
  return first < 0 ? undefined : tuningOf("risk", candidates, first);
}

function resolvedOptions(found: Found[], sides: Both<Side>): Record<string, unknown> {
  const options: Record<string, unknown> = { components: found.length };
  for (const side of [VARIABLES, ROWS]) {
    const { names, settings, structure } = sides[side];
    for (const kind of ["sparsity", "smoothness"] as const) {
      const setting = settings[kind], values = found.map(({ penalties }) => penalties[side][kind]);
      const list = isTuned(setting) ? found.length > 1 : Array.isArray(setting.fixed);
      options[names[kind]] = list ? values : values[0];
    }
    options[names.structure] = structure;
  }
  return options;
}

/** The shared warnings, but for what they would get wrong here. */
function warningsOf(
  shared: Warning[],
  { names, moments }: ComponentData,
  found: Found[],
): Warning[] {
  const constant = names.filter((_, j) => moments.variances[j] === 0);
  const filled = found.some(({ loadings }) => loadings.some((x, j) => x && !moments.variances[j]));
  const message = `Constant columns get only what their neighbours lend them: ${
    quoteAll(constant)
  }`;
  return [
    ...shared.filter(({ code }) => code !== "empty_component")
      .map((warning) =>
        filled && warning.code === "constant_columns" ? { ...warning, message } : warning
      ),
    ...found.flatMap(({ warning }) => warning ?? []),
  ];
}

export function* resultOf(
  frame: ComponentData,
  sides: Both<Side>,
  decomposition: Decomposition,
): Work<Fitted> {
  const { pca, found, threshold } = decomposition;
  const loadings = sideBySide(...found.map((component) => asColumn(component.loadings)));
  const fields = yield* componentFields(frame, pca, loadings);
  const fused = sides[VARIABLES].newton.threshold.links !== undefined;
  yield;
  return {
    ...fields,
    warnings: warningsOf(fields.warnings, frame, found),
    scores: yield* rowsOf(sideBySide(...found.map(({ scores }) => asColumn(scores)))),
    overlaps: found.map((_, b) => found.map(({ overlaps }) => overlaps[b] ?? 0)),
    groups: fused ? componentGroups(loadings, frame.names) : undefined,
    tuning: tuningFrom(decomposition, sides),
    trace: found.map(({ trace }) => trace).reduce(endToEnd),
    objective: found.at(-1)!.objective,
    ending: found.find(({ ending }) => ending !== "converged")?.ending ?? "converged",
    options: { ...resolvedOptions(found, sides), threshold },
  };
}
