/** Cross-validation along several paths whose ends are open: each goes on while it may yet win. */
import { mapped } from "../solver/compose.ts";
import type { Solver } from "../solver/contract.ts";
import { crossValidate, type CrossValidation } from "./cross_validate.ts";
import { extending, NEGLIGIBLE } from "./extend.ts";
import { type Candidate, lowest, type Values } from "./search.ts";

/** An error has risen at this multiple of its path's lowest. */
const RISEN = 1.02;
/** One that falls to this share in two candidates may drop off a cliff, and overtake any other. */
const STEEP = 0.9;
/** A gain of less than this share of a standard error is not worth more candidates. */
const CLEARLY = 0.15;

/** Where a path's errors are heading, by their last two, beside the best of all candidates. */
export function outlook(
  errors: readonly number[],
  all: readonly Candidate[],
): "rising" | "resting" | "promising" {
  const before = Math.min(...errors.slice(0, -2)), lately = Math.min(...errors.slice(-2));
  const last = errors.at(-1)!, fall = lately / before;
  if (!(fall <= RISEN) || (last > RISEN * lately && last > before)) return "rising";
  const { score, standardError = 0 } = all[lowest(all)];
  const bar = score! - Math.max(NEGLIGIBLE * score!, CLEARLY * standardError);
  return fall < STEEP || lately * fall * fall * fall < bar ? "promising" : "resting";
}

/** The next candidates of a path. If it has a name, it goes on from that name's last leg, and the next from it. */
export interface Leg<Point> {
  points: Point[];
  name?: string;
}

export interface OpenPaths<Point extends Values, Prepared, Warm>
  extends Omit<CrossValidation<Point, Prepared, Warm>, "paths"> {
  /** What to try next, given the candidates so far. With nothing, or after `most` times, the search ends. */
  legs(sofar: readonly Candidate[]): Leg<Point>[];
  most: number;
  /** Whether a leg's last fit is worth its room in a checkpoint. */
  keeps(warm: Warm): boolean;
}

/** Every candidate that was tried. */
export function followPaths<Point extends Values, Prepared, Warm>(
  spec: OpenPaths<Point, Prepared, Warm>,
): Solver<Candidate[]> {
  return extending<Record<string, (Warm | null)[]>>((sofar, earlier = {}) => {
    const legs = spec.legs(sofar), paths = legs.map(({ points }) => points);
    if (legs.length === 0) return undefined;
    const from = legs.map(({ name }) => name ? earlier[name] : undefined);
    return mapped(crossValidate({ ...spec, paths }, { from, keeps: spec.keeps }), (scores) => ({
      candidates: scores.candidates,
      carry: Object.fromEntries(
        legs.flatMap(({ name }, i) => name ? [[name, scores.ends[i]]] : []),
      ),
    }));
  }, spec.most);
}
