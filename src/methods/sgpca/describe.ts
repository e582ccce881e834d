/** The lines of the printed summary that only `sgpca` has. */
import { quoteAll } from "../../errors.ts";
import { sum } from "../../linalg/vector.ts";
import type { FitResult } from "../../model/result.ts";
import type { Options } from "./options.ts";

const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;

function familyLines({ options }: FitResult): string[] {
  const family = options.family as NonNullable<Options["family"]>;
  const { dispersion, offset = "none" } = options;
  const more = [
    ...typeof dispersion === "number" ? [`Dispersion: ${dispersion}.`] : [],
    ...offset === "none" ? [] : [`Offset: ${quoteAll([offset as string])}.`],
  ];
  if (typeof family === "string") return [`Family: ${family}.`, ...more];
  const names = Object.keys(family);
  return [...new Set(Object.values(family))].map((kind) =>
    `Family ${kind}: ${quoteAll(names.filter((name) => family[name] === kind))}.`
  ).concat(more);
}

/** Where every variable helps to predict, tuning keeps them all, which a reader may not expect. */
function densityLines({ tuning, options }: FitResult): string[] {
  const tried = tuning?.candidates.some(({ values }) =>
    values.variableShare * values.loadingShare < 1
  );
  if (!tried || options.route || options.variableShare !== 1 || options.loadingShare !== 1) {
    return [];
  }
  return [
    "No sparser fit predicted held-out cells as well. For one that is easier to read, set variableShare or loadingShare.",
  ];
}

export function describe(result: FitResult): string[] {
  const shares = result.devianceExplained!;
  const each = shares.map((share, c) => `PC${c + 1} ${percent(share)}`).join(", ");
  return [
    ...familyLines(result),
    `Deviance explained: ${percent(sum(shares))}${shares.length > 1 ? ` (${each})` : ""}.`,
    ...densityLines(result),
  ];
}
