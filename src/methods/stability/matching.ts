/** A refit in the terms of the model that it tests: components in the same order, with the same signs. */
import { column, fromRows, type Matrix, matrix } from "../../linalg/matrix.ts";
import { cross } from "../../linalg/products.ts";
import { addScaled, range } from "../../linalg/vector.ts";
import type { Group } from "../../model/result.ts";
import type { Fitted } from "../method.ts";

type Model = Pick<Fitted, "loadings" | "coefficients" | "groups">;

export interface Matched {
  /** The coefficients or, where there are none, the loadings column after column. */
  values: Float64Array;
  /** For each of the model's groups in turn: 1 if its variables share a non-zero value here too. */
  together: Uint8Array;
}

/**
 * For each column of `model`, its partner in `refit` and the sign that aligns them. The pair with
 * the largest |cosine| is taken first. Columns with nothing in common are never partners.
 */
export function partners(model: Matrix, refit: Matrix): ({ at: number; sign: number } | null)[] {
  const k = model.cols, cosines = cross(model, refit).data, taken = new Set<number>();
  const found: ReturnType<typeof partners> = new Array(k).fill(null);
  const pairs = range(cosines.length).filter((i) => cosines[i] !== 0);
  for (const i of pairs.sort((a, b) => Math.abs(cosines[b]) - Math.abs(cosines[a]))) {
    const c = i % k, at = Math.floor(i / k);
    if (found[c] || taken.has(at)) continue;
    found[c] = { at, sign: Math.sign(cosines[i]) };
    taken.add(at);
  }
  return found;
}

export function byComponent(groups: Model["groups"]): groups is Group[][] {
  return Array.isArray(groups?.[0]);
}

function stayTogether(groups: readonly Group[], again: readonly Group[] = []): number[] {
  const home = new Map<string, Group>();
  for (const group of again) for (const name of group.variables) home.set(name, group);
  return groups.map(({ variables }) => {
    const first = home.get(variables[0]);
    return Number(first !== undefined && variables.every((name) => home.get(name) === first));
  });
}

export function valuesOf({ coefficients, loadings }: Model): Float64Array {
  return coefficients ? Float64Array.from(coefficients) : fromRows(loadings!).data;
}

/** The function that matches refits to `model`. A component without a partner counts as all zero. */
export function matcherFor(model: Model): (refit: Model) => Matched {
  const own = model.loadings && fromRows(model.loadings), { groups = [] } = model;
  return (refit) => {
    const other = refit.loadings && fromRows(refit.loadings);
    const pairs = own && other ? partners(own, other) : [];
    const together = Uint8Array.from(
      byComponent(groups)
        ? groups.flatMap((list, c) =>
          stayTogether(list, pairs[c] ? (refit.groups as Group[][])[pairs[c].at] : [])
        )
        : stayTogether(groups, refit.groups as Group[]),
    );
    if (model.coefficients) return { values: valuesOf(refit), together };
    const values = matrix(own!.rows, own!.cols);
    pairs.forEach((pair, c) =>
      pair && addScaled(column(values, c), pair.sign, column(other!, pair.at))
    );
    return { values: values.data, together };
  };
}
