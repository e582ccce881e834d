/** Choosing the number of components, the ridge and the shares, one at a time, by held-out cells. */
import { plural, type Warning } from "../../errors.ts";
import { log, tidy } from "../../linalg/elementary.ts";
import type { Sample } from "../../losses/low_rank.ts";
import { beats, chain, mapped } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { type Candidate, tuningOf } from "../../tuning/search.ts";
import type { Fitted } from "../method.ts";
import { axis, isFixed } from "../options.ts";
import { defaultRidge } from "./defaults.ts";
import { allowed } from "./limits.ts";
import type { Options } from "./options.ts";
import type { Fits, Setting, Trials } from "./trials.ts";

type Name = "variableShare" | "loadingShare" | "ridge";
/** Each option's value or grid, from the largest down. An empty list follows the data. */
export type Axes = Record<Name, number[]> & Record<"tuned" | "ridgeTuned", boolean>;

const SHARES = [0.8, 0.6, 0.45, 0.3, 0.2, 0.14, 0.1, 0.07, 0.05, 0.03, 0.02, 0.01, 0.005, 0.002];
/** The ridge moves by this factor, within which the error is flat. */
const RIDGE_STEP = 3;
/** A component must gain this share of the deviance explained, or of that left if it is less. */
const WORTHWHILE = 0.01;
/** It must also gain what luck seldom does: the deviance of this many cells, or this share of all. */
const LUCK = { cells: 8, share: 0.05 };

/** A share that is left out beside one that is set, or asked to be tuned, is 1. */
export function axesOf(options: Options): Axes {
  const asked = (name: Name): boolean => (options[name] ?? options.grid?.[name]) !== undefined;
  function values(name: Name, other?: Name): number[] {
    const otherwise = (): number[] => other && asked(other) && !asked(name) ? [1] : [];
    return axis(name, options[name], options.grid?.[name], otherwise).sort((a, b) => b - a);
  }
  const variableShare = values("variableShare", "loadingShare");
  const loadingShare = values("loadingShare", "variableShare");
  const open = (name: Name): boolean => asked(name) && !isFixed(options[name]);
  const tuned = open("variableShare") || open("loadingShare") || open("ridge") ||
    variableShare.length === 0;
  const ridgeTuned = tuned && !isFixed(options.ridge);
  return { variableShare, loadingShare, ridge: values("ridge"), tuned, ridgeTuned };
}

/** What tuning settles, and its part of the result. */
export type Tuned = { setting: Setting } & Pick<Fitted, "warnings" | "tuning" | "rank" | "heldOut">;

/** The most components, where their number is to be chosen, and whether only the host sets that. */
type Room = { most: number; capped: boolean } | undefined;

/** A setting to score, the place of the candidate that it goes on from, and that of one whose fits are to be kept. */
type Request = { values: Setting; from: number; keep: number };
/** A search as straight-line code, which yields settings to have them scored. */
type Plan<T> = Generator<Request, T, Candidate>;

/** The shortest decimal that allows `count` of `total` things. */
function shareFor(count: number, total: number): number {
  for (let unit = 10;; unit *= 10) {
    const share = Math.ceil(unit * count / total - 1e-9) / unit;
    if (share > 0 && allowed(share, total) === count) return share;
  }
}

/** The shares of `total` things that keep ever fewer of `count`, down to `least`. */
function sharesBelow(count: number, total: number, least: number): number[] {
  const counts = new Set(SHARES.map((share) => Math.floor(share * count + 1e-9)));
  return [...counts].filter((kept) => kept >= least).map((kept) => shareFor(kept, total));
}

/** The first values of every option, with k components. */
export function settingAt(whole: Sample, axes: Axes, k: number, trials?: Trials): Setting {
  const ridge = axes.ridge[0] ??
    (axes.ridgeTuned && trials ? trials.ridgeAt(k) : defaultRidge(whole));
  const [variableShare = 1] = axes.variableShare, [loadingShare = 1] = axes.loadingShare;
  return { components: k, ridge, variableShare, loadingShare };
}

function* search(whole: Sample, trials: Trials, axes: Axes, room: Room): Plan<Tuned> {
  const { cells, varying } = whole, p = cells.families.length, most = room?.most;
  const first = settingAt(whole, axes, Math.min(trials.rank, most ?? Infinity), trials);
  const none: Candidate = { values: { ...first, components: 0 }, ...trials.intercepts };
  const candidates: Candidate[] = [], error = ({ score }: Candidate): number => score ?? Infinity;
  let best: Candidate = { values: first, score: null };
  const now = (): Setting => best.values as Setting;
  // A few large counts can make the mean as uncertain as that of far fewer normal cells.
  const precision = error(none) / none.standardError!;
  const effective = Math.min(trials.cells, 2 * precision * precision);
  /** What a component must gain, where it is the best of so many that might have been picked. */
  function margin(picks: number = 1): number {
    const luck = Math.min(LUCK.share, (LUCK.cells + 2 * log(picks)) / effective);
    const left = Math.min(error(best), error(none));
    return Math.max(luck * left, WORTHWHILE * Math.min(left, error(none) - left)) || 0;
  }
  /** The error, with the charge for components. */
  const charged = (candidate: Candidate): number =>
    error(candidate) + margin() * candidate.values.components;

  // A small table has many local minima, so its trials begin afresh, as the final fit will.
  const origin = (): Candidate | undefined => trials.large ? best : undefined;

  function* tried(values: Setting, from?: Candidate): Plan<Candidate> {
    const origins = [from && from.values.variableShare >= values.variableShare && from, origin()];
    const [start, keep] = origins.map((candidate) => candidates.findIndex((c) => c === candidate));
    candidates.push(yield { values, from: start, keep });
    return candidates.at(-1)!;
  }

  /**
   * Follows tightening shares, each fit starting from the last. A path that goes on `from` a fit
   * ends after two in a row that are clearly worse than the best.
   */
  function* follow(path: Setting[], from?: Candidate): Plan<boolean> {
    const before = best, slack = from ? margin() : Infinity;
    for (let l = 0, worse = 0, last = from; l < path.length && worse < 2; l++) {
      last = yield* tried(path[l], last);
      if (candidates.length === 1 || beats(error(last), error(best))) best = last;
      worse = error(last) > error(best) + slack ? worse + 1 : 0;
    }
    return best !== before;
  }

  /** Moves one option for as long as that is worth while. */
  function* climb(name: "ridge" | "components", next: (value: number) => number): Plan<boolean> {
    for (let moved = false;; moved = true) {
      const values = { ...now(), [name]: next(now()[name]) }, key = JSON.stringify(values);
      const { components: k, variableShare } = values;
      if (k < 1 || k > (most ?? k) || k > allowed(variableShare, p)) return moved;
      const found = candidates.find((candidate) => JSON.stringify(candidate.values) === key) ??
        (yield* tried(values, origin()));
      const gain = charged(best) - charged(found), slight = name === "ridge" && gain < margin() / 2;
      // Too light a ridge costs far more than too heavy a one, so it must be clearly better.
      if (!(gain > 0) || (slight && values.ridge < now().ridge)) return moved;
      best = found;
      if (slight || values.ridge < 1e-6 * first.ridge) return true;
    }
  }

  function* ridge(): Plan<void> {
    if (!axes.ridgeTuned || axes.ridge.length > 0) return;
    if (yield* climb("ridge", (value) => tidy(value * RIDGE_STEP))) return;
    yield* climb("ridge", (value) => tidy(value / RIDGE_STEP));
  }

  function* count(down: boolean): Plan<boolean> {
    if (!most) return false;
    const before = now().components;
    yield* climb("components", (k) => k + Math.max(1, k >> 2));
    if (!(yield* climb("components", (k) => k + 1)) && down) {
      yield* climb("components", (k) => k - 1);
    }
    if (now().components !== before) yield* ridge();
    return now().components !== before;
  }

  function* variables(): Plan<void> {
    if (axes.variableShare.length > 0) return;
    const shares = sharesBelow(varying.length, p, now().components);
    if (yield* follow(shares.map((variableShare) => ({ ...now(), variableShare })), origin())) {
      yield* ridge();
    }
  }

  function* entries(): Plan<void> {
    const { components: k, variableShare } = now(),
      rows = Math.min(varying.length, allowed(variableShare, p));
    // With fewer entries than rows, variables leave, which has been tried if it was left open.
    const least = axes.variableShare.length > 0 ? k : k > 1 ? 0.8 * rows : Infinity;
    const shares = axes.loadingShare.length > 0
      ? []
      : sharesBelow(rows * k, p * k, Math.max(k, least));
    yield* follow(shares.map((loadingShare) => ({ ...now(), loadingShare })), origin());
  }

  /** Every combination of the values that the options give. */
  function* given(): Plan<void> {
    const [ridges, rows, shares] = (["ridge", "variableShare", "loadingShare"] as const)
      .map((name) => axes[name].length > 0 ? axes[name] : [first[name]]);
    const paths = ridges.flatMap((ridge) => {
      const along = rows.map((variableShare) =>
        shares.map((loadingShare) => ({ ...first, ridge, variableShare, loadingShare }))
      );
      return shares.length > 1 ? along : [along.flat()];
    });
    for (const path of paths) yield* follow(path);
  }

  /** Whether a candidate is clearly better than the intercepts. */
  function isHelpful(candidate: Candidate): boolean {
    // Even in noise, a sparse fit finds the pair of variables that agree the most.
    const { components, variableShare, loadingShare } = candidate.values, m = varying.length;
    const picks = variableShare * loadingShare < 1 ? Math.max(1, m * (m - 1) / 2) : 1;
    return components <= now().components && error(none) > error(candidate) + margin(picks);
  }

  function outcome(): Tuned {
    const helps = none.score === null || candidates.some(isHelpful), all = [...candidates, none];
    const chosen = helps || !most ? best : none, k = chosen.values.components;
    const near = candidates.filter((other) => charged(other) <= charged(chosen) + margin());
    const counts = near.sort((a, b) => charged(a) - charged(b)).map((c) => c.values.components);
    const close = [...new Set(counts)].filter((count) => count !== k), warnings: Warning[] = [];
    const tuning = tuningOf("held-out deviance", all, all.indexOf(chosen));
    const { score, standardError = 0 } = chosen, explained = 1 - error(chosen) / error(none);
    const useless = "No component predicts held-out cells better than the columns' means";
    if (!helps) {
      const so = most
        ? "the model is its intercepts: set components to see one"
        : "this fit may be noise";
      const cure = axes.ridgeTuned ? "" : '. It may help to set ridge to "auto"';
      warnings.push({ code: "no_component_helps", message: `${useless}, so ${so}${cure}` });
    } else if (room?.capped && k === most) {
      const fact = `Stopped at ${plural(k, "component")}, the most allowed here`;
      warnings.push({ code: "components_capped", message: `${fact}: more might help` });
    }
    const more = k === most ? "no more can be fitted" : "one more gains too little";
    const reason = none.score === null
      ? "The table is too small to hold out cells, so one component is fitted."
      : k > 0
      ? `Held-out cells call for ${plural(k, "component")}: fewer predict them worse, and ${more}.`
      : `${useless}.`;
    return {
      setting: chosen.values as Setting,
      warnings,
      tuning,
      rank: room && { rule: tuning.rule, reason, close, spectrum: [] },
      heldOut: Number.isFinite(explained) ? { error: score!, standardError, explained } : undefined,
    };
  }

  yield* given();
  if (most && first.components > 1) {
    const single = yield* tried(settingAt(whole, axes, 1, trials), origin());
    if (charged(single) < charged(best)) best = single;
  }
  yield* ridge();
  // A component that only overfits while it is dense may yet help once it is sparse.
  yield* count(false);
  yield* variables();
  if (yield* count(true)) {
    // Fewer components call for a lighter ridge, under which fewer still may do.
    yield* count(true);
    if (now().variableShare < 1) yield* variables();
  }
  yield* entries();
  return outcome();
}

export function tuned(whole: Sample, trials: Trials, axes: Axes, room: Room): Solver<Tuned> {
  /** A checkpoint holds the scores, from which the search is played again, and two candidates' fits. */
  type Carry = { candidates: Candidate[]; held: { place: number; fits: Fits }[] };
  function replayed({ candidates }: Carry): IteratorResult<Request, Tuned> {
    const plan = search(whole, trials, axes, room);
    return candidates.reduce((_, next) => plan.next(next), plan.next());
  }
  const all = chain<Carry>({
    label: "search",
    count: Infinity,
    capped: true,
    initial: { candidates: [], held: [] },
    scores: ({ candidates }) => candidates.map(({ score }) => score),
    link(carry, place): Solver<Carry> | undefined {
      const { done, value: request } = replayed(carry), { candidates, held } = carry;
      if (done) return undefined;
      const from = held.find(({ place }) => place === request.from)?.fits;
      return mapped(trials.scored(request.values, from), ({ candidate, fits }) => ({
        candidates: [...candidates, candidate],
        held: [...held.filter(({ place }) => place === request.keep), { place, fits }],
      }));
    },
  });
  return mapped(all, (carry) => replayed(carry).value as Tuned);
}
