/** The columns that serve a fit without being its variables: the target, weights and fold groups. */
import { InputError, plural, quote, quoteAll } from "../errors.ts";
import { tally, wordsIn } from "./categories.ts";
import { type Column, type NumberColumn, numbersIn } from "./table.ts";

/** The target as numbers. Under "bernoulli" it may be two words, of which the last in order is 1. */
export function targetOf(
  column: Column,
  family: unknown,
): { target: NumberColumn; classes?: [string, string] } {
  const { name } = column, binary = family === "bernoulli";
  if (column.kind === "text") {
    const words = wordsIn(column), classes = [...tally(words).keys()].sort();
    if (binary && classes.length === 2) {
      const values = Float64Array.from(words, (word) => word === "" ? NaN : +(word === classes[1]));
      return { target: { name, kind: "number", values }, classes: [classes[0], classes[1]] };
    }
    const advice = classes.length === 2
      ? 'name a numeric column, or use the method "nnfsg" with the family "bernoulli"'
      : "name a numeric column, or one of two words";
    throw new InputError(
      "text_target",
      `The target ${quote(name)} holds text, such as ${quoteAll(classes, 3)}: ${advice}`,
    );
  }
  const values = numbersIn(column);
  if (values.every(Number.isNaN)) {
    throw new InputError("missing_value", `The target ${quote(name)} has no values at all`);
  }
  const odd = binary ? values.findIndex((x) => x === x && x !== 0 && x !== 1) : -1;
  if (odd < 0) return { target: { name, kind: "number", values } };
  throw new InputError(
    "outside_family",
    `Row ${odd + 1} of the target ${quote(name)} holds ${
      values[odd]
    }, but the bernoulli family takes 0 and 1, or two words: recode it, or leave family out`,
  );
}

/** The cells of the column of row weights, none of them negative. */
export function weightsIn(column: Column): Float64Array {
  const refuse = (cause: string): never => {
    throw new InputError("invalid_weights", `rowWeights ${quote(column.name)} ${cause}`);
  };
  if (column.kind === "text") return refuse("holds text: name a column of numbers");
  const values = numbersIn(column), bad = values.findIndex((x) => x < 0 || x > 1e15);
  if (bad >= 0) refuse(`holds ${values[bad]} in row ${bad + 1}: weights run from 0 to 1e15`);
  const count = values.filter((x) => x > 0).length;
  if (count < 2) refuse(`is above 0 in ${plural(count, "row")}, and a fit needs at least 2`);
  return values;
}

/** Whole weights count repeated rows. Any others are only relative, and are scaled to a mean of 1. */
export function asRowCounts(weights: Float64Array): Float64Array {
  if (weights.every(Number.isInteger)) return weights;
  const used = weights.filter((weight) => weight > 0);
  const mean = used.reduce((a, b) => a + b) / used.length;
  return weights.map((weight) => weight / mean);
}

/** A number for each row that equal cells share, or NaN for a missing one. */
export function codesIn(column: Column): Float64Array {
  if (column.kind !== "text") return numbersIn(column);
  const codes = new Map<string, number>([["", NaN]]);
  return Float64Array.from(wordsIn(column), (word) => {
    if (!codes.has(word)) codes.set(word, codes.size);
    return codes.get(word)!;
  });
}
