/** From the candidates' scores to the model that is returned, which is checked to be as good. */
import type { Regression } from "../../data/regression.ts";
import { chain, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { HeldOut } from "../../tuning/held_out.ts";
import type { Candidate, Tuning } from "../../tuning/search.ts";
import type { Validation } from "../../tuning/validation.ts";
import type { Solution } from "./descend.ts";
import { prepare, PRODUCTS } from "./prepare.ts";
import { type Route, ROUTES } from "./starts.ts";
import {
  choose,
  foldFit,
  type Point,
  routeAt,
  scoreAll,
  type Search,
  settingsAt,
} from "./tuning.ts";

export interface Selected {
  point: Point;
  route?: Route;
  fit: Solution;
  tuning?: Tuning;
  heldOut?: HeldOut;
}

/** A fit along a route is as good as its path's if its error is at most this many times as large. */
const AS_GOOD = 1.05;
/** How many of the best candidates may be checked before the best so far is returned. */
const MOST_CHECKED = 3;

/**
 * A path's fits start from each other, but the model has to follow from its options alone, and may
 * land in another minimum. So the folds fit the best candidate once more, as the whole table will.
 * If that does worse, or the model is empty, the other route and then the next candidates are tried.
 */
export function select(
  search: Search,
  whole: Regression,
  validation: Validation,
  tuned: readonly (keyof Point)[],
  fitAt: (point: Point, route?: Route) => Solver<Solution>,
): Solver<Selected> {
  type Attempt = { index: number; point: Point; route: Route };
  type Checked = Selected & Attempt & { error: number };

  function* check(attempt: Attempt, score: number, best?: Checked): Script<Checked> {
    const { point, route } = attempt;
    const again = validation.heldOut((regression) =>
      sequence(function* (): Script<Float64Array> {
        const fold = yield* prepare(regression, search, PRODUCTS.fit);
        return (yield* foldFit(search, fold, point, route)).coefficients;
      })
    );
    const heldOut = again && (yield* run(again)), error = heldOut?.error ?? score;
    if (best && best.error <= error) return best;
    const fit = yield* run(fitAt(point, route)), empty = fit.beta.every((b) => b === 0);
    // Whatever the folds' fits did, an empty model predicts as the mean does.
    const checked = { ...attempt, fit, heldOut, error: empty ? Math.max(error, whole.yy) : error };
    return best && best.error <= checked.error ? best : checked;
  }

  function shown({ values, score, standardError }: Candidate): Candidate {
    const point = values as Point, settings = settingsAt(search, whole, point);
    const all = { ...settings, components: point.components, sparsity: settings.sparsity[0] };
    const penalties = Object.fromEntries(tuned.map((name) => [name, all[name]]));
    return { values: penalties, score, standardError };
  }

  return sequence(function* (): Script<Selected> {
    const candidates = yield* run(scoreAll(search, whole, validation));
    const attempts: Attempt[] = [], left = [...candidates];
    for (let i = 0; i < Math.min(MOST_CHECKED, candidates.length); i++) {
      const [next] = left.splice(left.indexOf(choose(search, whole, left)), 1);
      const point = next.values as Point, index = candidates.indexOf(next);
      const own = routeAt(search, whole, point);
      const others = search.route ? [] : ROUTES.slice(0, 2).filter((route) => route !== own);
      for (const route of [own, ...others]) attempts.push({ index, point, route });
    }
    const best = yield* run(chain<Checked | undefined>({
      label: "check",
      count: attempts.length,
      capped: true,
      initial: undefined,
      link(best, i): Solver<Checked> | undefined {
        const score = candidates[attempts[i].index].score ?? Number.MAX_VALUE;
        const passed = best && best.error <= AS_GOOD * score;
        const settled = passed && (best.fit.beta.some((b) => b !== 0) || score >= whole.yy);
        return settled ? undefined : sequence(() => check(attempts[i], score, best));
      },
    }));
    return { ...best!, tuning: validation.tuning(candidates.map(shown), best!.index) };
  });
}
