/** Nested selection (the paper's section 4.1): each side's sparsity is chosen inside the alternation. */
import { tidy } from "../../linalg/elementary.ts";
import {
  distance,
  dot,
  maxAbs,
  norm,
  normalise,
  range,
  rescale,
  sum,
} from "../../linalg/vector.ts";
import type { Penalties, Solve } from "../../optim/semismooth_newton.ts";
import { chain, mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { single } from "../../solver/rounds.ts";
import { besides, walk, type Walked } from "../../tuning/walk.ts";
import { eachComponent } from "../options.ts";
import { alternate, type Point, type Problem, withSolve } from "./alternate.ts";
import { type Evidence, judge, nullsIn, priceOf, TRIAL, usualSparsity } from "./risk.ts";
import { type Both, isTuned, ROWS, type Side, VARIABLES } from "./side.ts";
import type { Level } from "./smoothness.ts";

type Tried = { sparsity: number; nonzeros: number };
export type Search = Omit<Walked<Tried, Solve>, "warm">;

export interface Tuned {
  penalties: Both<Penalties>;
  /** The last search on each side that had one. */
  searches: Both<Search | undefined>;
}

const MOST_ROUNDS = 5;
/** A search is not repeated once the other side has moved by less than this share. */
const UNMOVED = 0.05;
/** Between searches, u and v only have to get near where the penalties so far would take them. */
const BETWEEN = { phase: "tuning", tolerance: 0.01, maxSteps: 12 };

/** What z says of one side, given the other side's vector. The rest of the table reveals its noise. */
function evidenceFor(
  { residual, sides }: Problem,
  side: Side,
  { smoothness, freedom }: Level,
  other: Float64Array,
): Solver<Evidence> {
  return single("tuning", function* (meter) {
    const z = yield* residual.product(side.index, other), explained = dot(z, z), { varying } = side;
    const total = sum(residual.deflation.squares) * dot(other, other);
    const left = Math.max(total - explained, 1e-12 * explained);
    const variance = left / (varying * Math.max(1, sides[1 - side.index].varying - 1));
    // In most real tables every variable is significant, and noise alone would keep them all. So a
    // loading must also earn half of the average one's part, unless the component leaves even less.
    const part = Math.min(explained, left) / (varying * variance), noise = Math.sqrt(variance);
    const clutter = side.index === ROWS ? 0 : Math.max(0, part / 2 - 2);
    const { x } = yield* side.newton.solve(z, { sparsity: 0, smoothness }, TRIAL, meter);
    return { z, noise, price: priceOf(side), clutter, nulls: nullsIn(side, x, noise, freedom) };
  });
}

/** Quarters of the noise up to five, then steps of a fifth more, up to z's largest entry. */
function usualValues({ noise, z }: Evidence): number[] {
  const values = range(6).map((i) => i / 4 * noise), largest = maxAbs(z);
  while (1.2 * values.at(-1)! < largest) values.push(1.2 * values.at(-1)!);
  return values.map(tidy);
}

/** The search for one side's sparsity while the other side stays put. A dense fit always competes. */
function search(
  side: Side,
  grid: number[] | undefined,
  { smoothness, freedom }: Level,
  evidence: Evidence,
  earlier: { place?: number; solve?: Solve },
): Solver<Walked<Tried, Solve>> {
  const values = grid ?? usualValues(evidence), { z, noise, clutter } = evidence;
  // An entry repays its clutter from about this size on.
  const usual = 1.01 * Math.max(usualSparsity(side, noise), noise * Math.sqrt(clutter));
  const first = Math.min(
    earlier.place ?? values.findLastIndex((x) => x < usual),
    values.length - 1,
  );
  return walk<Tried, Solve>(
    values.length,
    Math.max(0, first),
    besides(grid, 0),
    (place, sofar) =>
      single("tuning", function* (meter) {
        const sparsity = values[place],
          near = sparsity > 0 ? sofar?.warm ?? earlier.solve : undefined;
        // Most multipliers are at ±λ, so they move with it.
        const ratio = sofar?.best.sparsity ? sparsity / sofar.best.sparsity : 1;
        const effort = { ...TRIAL, from: near && { x: near.x, w: near.w?.slice() } };
        if (effort.from?.w) rescale(effort.from.w, ratio);
        const warm = yield* side.newton.solve(z, { sparsity, smoothness }, effort, meter);
        const { score, nonzeros } = judge(side, evidence, warm.x, sparsity, freedom);
        return { trial: { place, sparsity, score, nonzeros }, warm: { x: warm.x, w: warm.w } };
      }),
  );
}

/** The penalties of one component, found from the point `start`. Fixed ones cost no step. */
export function tune(
  problem: Problem,
  component: number,
  levels: Both<Level>,
  start: Point,
): Solver<Tuned> {
  const { sides, residual } = problem;
  /** `against` is the other side's vector that each side was last searched with. */
  type Carry = Tuned & { point: Point; done?: boolean; against: (Float64Array | undefined)[] };

  function* round(last: Carry, index: number): Script<Carry> {
    const penalties: Tuned["penalties"] = [...last.penalties], against = [...last.against];
    const searches: Tuned["searches"] = [...last.searches];
    let { point } = last, done = index > 0;
    if (index === 0) {
      const u = residual.project(ROWS, point.vectors[VARIABLES]);
      if (normalise(u) === 0) return { ...last, done: true };
      point = { ...point, vectors: [u, point.vectors[VARIABLES]] };
    } else {
      const { state } = yield* run(alternate(problem, last.penalties, point, BETWEEN));
      if (state.vanished) return { ...last, done: true };
      point = { vectors: state.vectors, solves: state.solves };
    }
    for (const s of [VARIABLES, ROWS] as const) {
      const side = sides[s], setting = side.settings.sparsity, other = point.vectors[1 - s];
      const unmoved = against[s] && distance(other, against[s]) < UNMOVED * norm(other);
      if (!isTuned(setting) || unmoved) continue;
      against[s] = other;
      const earlier = { place: searches[s]?.best.place, solve: point.solves[s] };
      const evidence = yield* run(evidenceFor(problem, side, levels[s], other));
      const { trials, best, warm } = yield* run(
        search(side, setting.grid, levels[s], evidence, earlier),
      );
      done &&= best.place === earlier.place;
      searches[s] = { trials, best };
      penalties[s] = { ...penalties[s], sparsity: best.sparsity };
      point = withSolve(point, problem, s, warm, penalties[s]) ?? point;
    }
    return { penalties, searches, point, done, against };
  }

  const penalties = sides.map(({ settings }, s) => ({
    sparsity: eachComponent(settings.sparsity.fixed ?? 0, component + 1)[component],
    smoothness: levels[s].smoothness,
  })) as Both<Penalties>;
  const rounds = chain<Carry>({
    label: "round",
    capped: true,
    count: sides.some(({ settings }) => isTuned(settings.sparsity)) ? MOST_ROUNDS : 0,
    initial: { penalties, searches: [undefined, undefined], point: start, against: [] },
    link: (last, index) => last.done ? undefined : sequence(() => round(last, index)),
  });
  return mapped(rounds, ({ penalties, searches }) => ({ penalties, searches }));
}

/**
 * Each side is searched alone, so together their choices can leave nothing. This rules out the choice
 * of the first side that has tried a lower sparsity, and takes the best of those. Undefined if none has.
 */
export function lowered({ penalties, searches }: Tuned): Tuned | undefined {
  const side = searches.findIndex((search) => search && search.best.place > 0);
  if (side < 0) return undefined;
  const { place } = searches[side]!.best, all = searches[side]!.trials;
  const [best] = all.filter((trial) => trial.place < place).sort((a, b) => a.score - b.score || 0);
  const trials = all.map((trial) => trial.place < place ? trial : { ...trial, score: Infinity });
  return {
    penalties: penalties.with(side, { ...penalties[side], sparsity: best.sparsity }),
    searches: searches.with(side, { trials, best }),
  } as Tuned;
}
