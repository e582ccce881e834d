/** Dates that are stored as numbers. */
import { wordsOf } from "../../table.ts";

const MONTH = /^((year)?(months?|mon|mo)|dates|period|time|y+m+)$/;
const DAY = 86400;
/** The day on which Unix time begins, as a spreadsheet counts days. */
const UNIX_START = 25569;

/** With the time, if it has one. */
function dateOfSeconds(seconds: number): string | undefined {
  return new Date(Math.round(seconds) * 1000).toJSON()?.replace(/(T00:00:00)?\.000Z$/, "");
}

/** A spreadsheet's count of days as a date. */
export function dateOfSerial(days: number): string {
  return dateOfSeconds((days - UNIX_START) * DAY) ?? String(days);
}

/** How to write the values of a column that is called a date and holds dates as numbers. */
export function dateWriter(
  name: string,
  values: Float64Array,
): ((x: number) => string) | undefined {
  // A quick look first, since a table can have a million names.
  if (!/dat|fecha|stamp|day|dob|mo|period|time|ym/i.test(name) || values.every(Number.isNaN)) {
    return undefined;
  }
  const words = wordsOf(name), dated = words.some((word) => /^(date|datum|fecha|dob)$/.test(word));
  const stamped = dated || words.includes("timestamp") || words.includes("datetime");
  const within = (least: number, most: number): boolean =>
    !values.some((x) => x < least || x > most);
  if (stamped && within(20_000, 70_000)) return dateOfSerial;
  if ((stamped || words.join() === "day") && within(19000101, 21001231)) {
    return (x) => String(x).replace(/(....)(..)/, "$1-$2-");
  }
  const monthly = dated || words.some((word) => MONTH.test(word));
  const isMonth = (x: number): boolean => x !== x || (x % 1 === 0 && x % 100 >= 1 && x % 100 <= 12);
  if (monthly && within(170001, 220012) && values.every(isMonth)) {
    return (x) => String(x).replace(/..$/, "-$&");
  }
  if (stamped && within(3e8, 4e9)) return (x) => dateOfSeconds(x)!;
  if (stamped && within(3e11, 4e12)) return (x) => dateOfSeconds(x / 1000)!;
}
