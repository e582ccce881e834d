/** A first fit that needs no penalties from the user. It gives the starts and the noise level. */
import { log } from "../../linalg/elementary.ts";
import { nonzeroCount } from "../../linalg/vector.ts";
import type { SquaredError } from "../../losses/squared_error.ts";
import { weightedLasso } from "../../penalties/penalty.ts";
import { chain, mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { descend, type Problem } from "./descent.ts";
import { mostSelected, stepwise } from "./stepwise.ts";

export interface Pilot {
  beta: Float64Array;
  /** The estimated variance of the noise. */
  variance: number;
}

/** A χ² that the best of p useless variables seldom reaches. */
function chanceLevel(loss: SquaredError): number {
  return 2 * log(loss.linear.length) + 1;
}

/**
 * The price of a variable that keeps out those which only fit noise. Where coefficients under `tau`
 * will be removed anyway, only the variables whose noise could reach it need keeping out.
 */
export function noisePrice(loss: SquaredError, { variance }: Pilot, tau: number = 0): number {
  const { n, diagonal } = loss, level = chanceLevel(loss);
  let exposed = 1;
  for (let j = 0; j < diagonal.length; j++) {
    if (tau * tau * n * diagonal[j] < level * variance) exposed++;
  }
  return variance * Math.min(level, Math.max(0.55 * level, 2 * log(exposed) + 1)) / (2 * n);
}

/** The least lasso penalty, with these weights, at which every coefficient is zero. */
export function emptyingLevel({ loss, signs }: Problem, weights?: Float64Array): number {
  return loss.linear.reduce((most, c, j) => {
    const open = signs[j] * c >= 0 && loss.diagonal[j] > 0;
    return open ? Math.max(most, Math.abs(c) / (weights?.[j] ?? 1)) : most;
  }, 0);
}

/** A lasso on standardised columns, relaxed until it lets in some noise and so misses little. */
function generousLasso(problem: Problem): Solver<Float64Array> {
  const { loss } = problem, weights = loss.diagonal.map(Math.sqrt);
  const rough = { ...problem, tolerance: 1e-3, maxSteps: Math.min(100, problem.maxSteps) };
  const path = chain({
    label: "lasso",
    count: 12,
    initial: {
      beta: new Float64Array(weights.length) as Float64Array,
      level: emptyingLevel(problem, weights),
    },
    link({ beta, level }) {
      const wanted = 0.5 * Math.sqrt(2 * loss.valueAt(beta) * chanceLevel(loss) / loss.n);
      if (level <= 1.25 * wanted || nonzeroCount(beta) >= 0.6 * loss.n) return undefined;
      const next = Math.max(level / 3, 0.8 * wanted);
      const tolerance = 0.1 * next / Math.sqrt(2 * loss.constant);
      const fit = descend(
        { ...rough, tolerance },
        weightedLasso(next, weights, problem),
        beta,
        "starting",
      );
      return mapped(fit, ({ beta }) => ({ beta, level: next }));
    },
  });
  return mapped(path, ({ beta }) => beta);
}

/** The lasso's variables, pruned and completed by an extended BIC where they are few enough. */
export function pilotOf(problem: Problem): Solver<Pilot> {
  const { loss } = problem, { n } = loss, charge = chanceLevel(loss);
  const criterion = (value: number, size: number): number =>
    size > 0.75 * (n - 1) ? Infinity : log(value / loss.constant) - charge * log(1 - size / n);
  return sequence(function* (): Script<Pilot> {
    let beta = yield* run(generousLasso(problem));
    if (loss.constant > 0 && nonzeroCount(beta) <= mostSelected(loss)) {
      beta = yield* run(stepwise(problem, criterion, beta));
    }
    const residual = Math.max(loss.valueAt(beta), 1e-12 * loss.constant);
    return { beta, variance: 2 * n * residual / Math.max(1, n - 1 - nonzeroCount(beta)) };
  });
}

/** A least-squares fit on the variables that each lower the loss by more than `price`. */
export function selection(problem: Problem, { beta }: Pilot, price: number): Solver<Float64Array> {
  const { loss } = problem;
  return sequence(function* (): Script<Float64Array> {
    if (nonzeroCount(beta) > mostSelected(loss)) {
      return beta.map((value, j) => loss.diagonal[j] * value * value > 2 * price ? value : 0);
    }
    return yield* run(stepwise(problem, (value, size) => value + price * size, beta));
  });
}
