/** What the figures about rows know of them: their names, and the ways to colour them. */
import { shortened } from "../model/prose/words.ts";
import type { FitResult } from "../model/result.ts";
import type { Label } from "../model/tables.ts";
import { rowNumbers } from "../table/dataset.ts";
import { type Colouring, colouringOf, isIdentifier } from "./colouring.ts";

export interface Rows {
  /** Where each row stood in the input, counted from 1. */
  numbers: number[];
  nameOf(i: number): string;
  /** Whether the rows have names of their own. */
  written: boolean;
  /** Kinds first, since they are what people usually look for. */
  colourings: Colouring[];
}

const MOST_LABELS = 20;

/** `extra` are columns that the result does not carry, such as those that the fit ignored. */
export function rowsIn(result: FitResult, extra: readonly Label[]): Rows {
  const n = (result.scores ?? result.fitted)?.length ?? 0;
  const labels = [...result.labels ?? [], ...extra].filter(({ values }) => values.length === n)
    .slice(0, MOST_LABELS);
  const identifiers = labels.filter(isIdentifier), numbers = rowNumbers(n, result.droppedRows);
  const names = identifiers.find(({ values }) => typeof values[0] === "string") ?? identifiers[0];
  const colourings = labels.filter((label) => !identifiers.includes(label))
    .flatMap((label) => colouringOf(label) ?? []);
  return {
    numbers,
    nameOf: (i) => names ? shortened(String(names.values[i])) : `Row ${numbers[i]}`,
    written: Boolean(names),
    colourings: colourings.sort((a, b) => Number(a.ordered) - Number(b.ordered)),
  };
}

/** The first way to colour rows by their kind, if there is one. */
export const byKind = ({ colourings }: Rows): Colouring | undefined =>
  colourings.find(({ ordered }) => !ordered);

export const colouredBy = (title: string, colouring?: Colouring): string =>
  colouring ? `${title}, by ${shortened(colouring.name)}` : title;
