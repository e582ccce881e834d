/** What the text of one cell means. */

export type Mark = "." | ",";

export interface Numeral {
  /** Where `doubtful`, the value if the mark is a decimal one. */
  value: number;
  /** The decimal mark that this spelling shows or implies. */
  mark?: Mark;
  /** The mark could as well stand between thousands, as in 1.234. */
  doubtful?: boolean;
  /** "%", a currency sign, "truth" for true and false, or "". */
  unit: string;
}

const MISSING =
  /^(|n\/?a|n\.a\.?|-?nan|nat|null|none|nil|missing|#n\/?[av]|<na>|\(null\)|\\n|[.?–—…]|\.{2,3}|-{1,3}|:( [a-z]{1,3}|@[a-z])?)$/i;
/** Among words, "None", "Na" and "-" may well be meant. */
const MISSING_WORD = /^(NA|N\/A|n\/a|#N\/A|NaN|nan|NaT|NULL|null|<NA>|\\N|\?)$/;
/** What stands where a number was not to be had: a detection limit, or a spreadsheet's error. */
const STAND_IN = /^([<>≤≥]=? ?([\d.,]+|lo[dq])|n\.? ?d\.?|b[dq]l|lo[dq]|trace|#[A-Z/0]+[!?])$/i;
/** A statistics office's flags: Eurostat's letters, letters in brackets, or a footnote's sign. */
const FLAGGED =
  /^(.{0,30}\d)( [bcdefinprsuz]{1,3}| [EP]| ?\([a-z]{1,2}\)| ?\[[a-z]{1,2}]| ?[*†‡]{1,3})$/;
/** The flags that are hardly a unit or part of a name: break, estimated, provisional, and signs. */
const PLAINLY_FLAG = /^( (?!bp)[bep]{1,3}| ?([([][bepr][)\]]|[*†‡]+))$/;

/** A time in a workbook: one that has gone by or, if it has a `clock`, perhaps one of the day. */
export class Elapsed {
  constructor(readonly days: number, readonly clock?: string) {}
}

const PLAIN = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
const PLAIN_WITH_COMMA = /^-?\d+,\d+$/;
const DOUBTFUL = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;
const DRESSED = /^([+-]?) ?(\p{Sc}?) ?([+-]?)([\d.,][\d.,' ]*?)(e[+-]?\d+)? ?([%\p{Sc}]?)(-?)$/iu;
const UNGROUPED = /^(\d*)(?:([.,])(\d+))?$/;
/** Groups of three, or the Indian 12,34,567. */
const GROUPED =
  /^([1-9]\d{0,2}([.,' ])\d{3}(?:\2\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3})(?:([.,])(\d+))?$/;

/** Text without what cannot be seen: outer blanks, kinds of space, and ways to write an accent. */
export function tidy(text: string): string {
  if (!/[^ -~]/.test(text)) return text.trim();
  // deno-lint-ignore no-control-regex
  const shown = text.replace(/[\0\x1a\u200b\u200e\u200f\ufeff]|\x1b\[[\d;]*m/g, "");
  return shown.replace(/[\u00a0\u2007\u2009\u202f]/g, " ").trim().normalize("NFC");
}

/** Any cell as text. */
export function textOf(cell: unknown): string {
  if (typeof cell === "string") return tidy(cell);
  if (cell === null || cell === undefined || cell !== cell) return "";
  if (cell instanceof Elapsed) return cell.clock ?? String(cell.days);
  if (cell instanceof Date) return cell.toJSON()?.replace(/(T00:00:00)?\.000Z$/, "") ?? "";
  return typeof cell === "object" ? Array.isArray(cell) ? "[…]" : "{…}" : String(cell);
}

export const isMissing = (text: string): boolean => MISSING.test(text);
export const isMissingWord = (text: string): boolean => MISSING_WORD.test(text);
export const isStandIn = (text: string): boolean => STAND_IN.test(text);

/** Digits with marks between them. */
function digitsIn(body: string, exponent: string): Omit<Numeral, "unit"> | undefined {
  const plain = UNGROUPED.exec(body);
  if (plain) {
    const value = Number(`${plain[1]}.${plain[3] ?? ""}${exponent}`);
    return { value, mark: plain[2] as Mark, doubtful: !exponent && DOUBTFUL.test(body) };
  }
  const grouped = GROUPED.exec(body);
  if (!grouped) return undefined;
  const [, whole, group = ",", mark, fraction = ""] = grouped;
  if (mark === group) return undefined;
  const implied = group === "," ? "." : group === "." ? "," : undefined;
  const value = Number(`${whole.replace(/\D/g, "")}.${fraction}${exponent}`);
  return { value, mark: mark as Mark ?? implied };
}

/** A number as a spreadsheet shows it: with thousands marks, a currency, brackets or a per cent. */
function dressedNumeral(text: string): Numeral | undefined {
  const ascii = text
    .replace(/[！-～]/g, (wide) => wide.normalize("NFKC"))
    .replace(/[−–‐‑]/g, "-")
    .replaceAll("’", "'")
    .replace(/^'(.*?)'?$|^="(.*)"$/, "$1$2")
    .replace(/^\((.*)\)$/, "-$1");
  const parts = DRESSED.exec(ascii);
  if (!parts) return undefined;
  const [, outer, before, inner, body, exponent = "", after, last] = parts;
  const sign = outer + inner + last, percent = after === "%";
  if (sign.length > 1 || (before && after)) return undefined;
  const digits = digitsIn(body, percent ? `e${Number(exponent.slice(1)) - 2}` : exponent);
  if (!digits) return undefined;
  return { ...digits, value: sign === "-" ? -digits.value : digits.value, unit: before + after };
}

/** The number that a tidy text spells, if it spells one. It may be infinite. */
export function numeralIn(text: string): Numeral | undefined {
  if (PLAIN.test(text)) {
    const point = text.indexOf("."), doubtful = point === text.length - 4 && DOUBTFUL.test(text);
    return { value: Number(text), mark: point < 0 ? undefined : ".", doubtful, unit: "" };
  }
  if (text.length > 60) return undefined;
  if (PLAIN_WITH_COMMA.test(text)) {
    const value = Number(text.replace(",", "."));
    return { value, mark: ",", doubtful: DOUBTFUL.test(text), unit: "" };
  }
  if (/^([^a-df-z]*)$/i.test(text) && /[\d０-９]/.test(text)) return dressedNumeral(text);
  if (/^(true|false)$/i.test(text)) return { value: text.length === 4 ? 1 : 0, unit: "truth" };
  return /^[+-]?(inf(inity)?|∞)$/i.test(text) ? { value: Infinity, unit: "" } : undefined;
}

/** The number and the flag of a text such as "13.1 p". */
export function flaggedIn(text: string): { numeral: Numeral; flag: string } | undefined {
  const parts = FLAGGED.exec(text), numeral = parts && numeralIn(parts[1]);
  return numeral ? { numeral, flag: parts[2] } : undefined;
}

export const isPlainlyFlag = (flag: string): boolean => PLAINLY_FLAG.test(flag);

/** A cell's number, NaN if it is missing, or undefined if it is a word. A first look, no more. */
export function numberIn(cell: unknown): number | undefined {
  if (typeof cell === "number") return cell;
  const text = textOf(cell);
  const value = numeralIn(text)?.value ?? (isMissing(text) ? NaN : undefined);
  const flagged = value === undefined && flaggedIn(text);
  return flagged && isPlainlyFlag(flagged.flag) ? flagged.numeral.value : value;
}
