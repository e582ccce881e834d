/** What the printed summary says of an `nnfsg` fit, beyond its coefficients. */
import { meanAndSquares } from "../../data/statistics.ts";
import { plural } from "../../errors.ts";
import { dot } from "../../linalg/vector.ts";
import type { FitResult } from "../../model/result.ts";

const MOST_PEAKS = 20;

const figure = (x: number, digits: number = 4): string => String(Number(x.toPrecision(digits)));

function spectrumLines({ base = 0, noise = 0, peaks, fitted = [] }: FitResult): string[] {
  const count = fitted.filter((value) => value === base).length;
  const lines = [
    `Base group: ${count} of ${plural(fitted.length, "point")} at ${figure(base)}; noise ${
      figure(noise)
    }.`,
  ];
  if (!peaks) return lines;
  const tallest = new Set(peaks.toSorted((a, b) => b.height - a.height).slice(0, MOST_PEAKS));
  const which = peaks.length > MOST_PEAKS
    ? `, the tallest ${MOST_PEAKS} here and all in --json`
    : "";
  return [
    ...lines,
    `${plural(peaks.length, "peak")} above it${which}${peaks.length > 0 ? ":" : "."}`,
    ...peaks.filter((peak) => tallest.has(peak)).map(({ position, from, to, height }) =>
      `  height ${figure(height).padStart(7)} at ${position} (${from} to ${to})`
    ),
  ];
}

export function describe(result: FitResult): string[] {
  if (result.options.identity) return spectrumLines(result);
  const { observed = [], fitted = [], tuning, coefficients = [], groups = [] } = result;
  const n = observed.length;
  const variance = meanAndSquares(Float64Array.from(observed))[1] / n;
  const residuals = Float64Array.from(observed, (y, i) => y - fitted[i]);
  const error = (mse: number): string => `${figure(mse)} (R² ${(1 - mse / variance).toFixed(3)})`;
  const { score, standardError = 0 } = tuning?.choice ?? {};
  return [
    `${plural(coefficients.filter(Boolean).length, "non-zero coefficient")} in ${
      plural(groups.length, "group")
    }.`,
    `Mean squared error on the fitted rows: ${error(dot(residuals, residuals) / n)}.`,
    ...typeof score === "number"
      ? [
        `Held-out error over ${result.options.folds} folds: ${error(score)}, standard error ${
          figure(standardError, 2)
        }.`,
      ]
      : [],
  ];
}
