/** What is known of one column's observed cells. */
import type { Law } from "./families.ts";

export interface Summary {
  count: number;
  mean: number;
  /** The sum of squares about the mean. */
  squares: number;
  least: number;
  most: number;
}

export function summaryOf(x: Float64Array): Summary {
  let count = 0, total = 0, squares = 0, least = Infinity, most = -Infinity;
  for (let i = 0; i < x.length; i++) {
    const value = x[i];
    if (value !== value) continue;
    count++;
    total += value;
    if (value < least) least = value;
    if (value > most) most = value;
  }
  const mean = count === 0 ? 0 : least === most ? least : total / count;
  for (let i = 0; i < x.length; i++) if (x[i] === x[i]) squares += (x[i] - mean) * (x[i] - mean);
  return { count, mean, squares, least, most };
}

/** Whether loadings could improve on a column's intercept. */
export function varies(law: Law, { count, least, most }: Summary, center: boolean): boolean {
  if (law.levels > 1) return count > 0;
  if (center) return least < most;
  if (count === 0 || law.family === "multinomial") return false;
  return law.family !== "gaussian" || least < 0 || most > 0;
}
