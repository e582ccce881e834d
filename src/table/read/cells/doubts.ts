/** Warnings about how a column's cells were spelt. */
import { quote, quoteAll } from "../../../errors.ts";
import type { Column, NumberColumn } from "../../table.ts";
import { note, type Reading } from "../file_options.ts";
import type { ColumnReader } from "./column.ts";

/** A column, and the reader that made it. */
export type Read = { column: Column; reader: ColumnReader };

/** Only so many rows are looked at. */
const GLANCE = 1000;
/** A question hardly offers more. */
const MOST_ANSWERS = 30;

/** What a column holds, if each cell could be one ticked answer or two, as in "1,3". */
type Ticks = Record<"singles" | "pairs" | "ascending" | "largest", number>;

function ticksIn({ column }: Read): Ticks | undefined {
  const ticks = { singles: 0, pairs: 0, ascending: 0, largest: 0 };
  let halves = 0;
  for (const x of (column as NumberColumn).values.subarray(0, GLANCE)) {
    if (Number.isNaN(x)) continue;
    const [, first, second] = /^(\d\d?)(?:\.([1-9]\d?))?$/.exec(String(x)) ?? [];
    if (!first || first === second) return undefined;
    ticks[second ? "pairs" : "singles"]++;
    ticks.largest = Math.max(ticks.largest, +first, +(second ?? 0));
    // "2,10" has been read as 2.1.
    ticks.ascending += Number(+second > +first || (second === "1" && +first < 10));
    halves += Number(second === "5");
  }
  // Marks such as 1,5 and 2,5 ascend too.
  return halves < ticks.pairs || ticks.pairs === 1 ? ticks : undefined;
}

function tickedAnswers(all: readonly Read[], reading: Reading): void {
  const commas = all.filter(({ column, reader }) =>
    column.kind === "number" && reader.mark === ","
  );
  if (reading.options.decimal || commas.length === all.length) return;
  // A decimal comma is usual between semicolons, so more must speak against it there.
  const usual = reading.separator === ";", lone = commas.length === 1 && !usual;
  function isTicked(read: Read): boolean {
    const { singles, pairs, ascending, largest } = ticksIn(read) ?? {} as Ticks;
    // Answers are listed in order, or else in the order in which they were ticked.
    return (ascending === pairs && pairs >= (usual ? 8 : lone ? 1 : 3) &&
      largest <= MOST_ANSWERS) ||
      (lone && largest < 10 && 4 * singles >= pairs);
  }
  if (!commas.every(isTicked)) return;
  for (const { column: { name } } of commas) {
    const cause = `The commas in ${quote(name)} are read as decimal marks`;
    const advice = "if they part several answers, --ignore it; if not, set --decimal comma";
    note(reading, `${cause}: ${advice}`, "comma_lists", name);
  }
}

function droppedFlags(all: readonly Read[], reading: Reading): void {
  const flagged = all.filter(({ column, reader }) => column.kind === "number" && reader.flagged);
  if (flagged.length === 0) return;
  const names = quoteAll(flagged.map(({ column }) => column.name));
  const example = quote(flagged[0].reader.flagged!);
  note(
    reading,
    `Flags after numbers, as in ${example}, are dropped from ${names}`,
    "flags_dropped",
  );
}

function elapsedTimes(all: readonly Read[], reading: Reading): void {
  for (const { column: { name, kind }, reader } of all) {
    if (kind !== "number" || !reader.elapsed) continue;
    const message = `The elapsed times in ${quote(name)} are read in days, so 12:00 is 0.5`;
    note(reading, message, "durations", name);
  }
}

function strayLevels(all: readonly Read[], reading: Reading): void {
  for (const { column: { name }, reader: { unlisted } } of all) {
    if (unlisted === undefined) continue;
    const cause = `${quote(name)} is not read by its levels, since it also holds ${
      quote(unlisted)
    }`;
    const advice = "add that to --levels, or to --na if it means a missing value";
    note(reading, `${cause}: ${advice}`, "unlisted_level", name);
  }
}

export function noteDoubts(all: readonly Read[], reading: Reading): void {
  for (const check of [tickedAnswers, droppedFlags, elapsedTimes, strayLevels]) check(all, reading);
}
