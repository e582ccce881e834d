/** What the printed summary says of an `nnfsg` fit, beyond its coefficients. */
import { plural } from "../../errors.ts";
import type { FitResult, Group } from "../../model/result.ts";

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
  const { options, coefficients = [], groups = [] } = result;
  if (options.identity) return spectrumLines(result);
  const { sparsity, grouping, tau, ridge } = options as Record<string, number>;
  const nonzeros = plural(coefficients.filter(Boolean).length, "non-zero coefficient");
  const lines = [`${nonzeros} in ${plural(groups.length, "group")}.`];
  const reached = (groups as Group[]).some(({ value }) => Math.abs(value) >= tau);
  if (grouping > 0 || reached || groups.length === 0) return lines;
  if (sparsity === 0) return ridge > 0 ? [...lines, "This is ridge regression."] : lines;
  if (options.penalty === "lasso") return lines;
  const name = `${ridge > 0 ? "an elastic net" : "a lasso"} with λ = sparsity/tau`;
  return [...lines, `No coefficient reaches tau, so this is ${name} = ${figure(sparsity / tau)}.`];
}
