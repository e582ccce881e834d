/** Numbers and names as the reader sees them. */

/** A number to `digits` significant figures, with a true minus sign. */
export function figure(value: number, digits: number = 3): string {
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  const far = size !== 0 && (size < 1e-4 || size >= 10 ** Math.max(6, digits));
  return (far ? rounded.toExponential().replace("+", "") : String(rounded)).replace(/^-/, "−");
}

/** The fewest digits, from 3 up, that tell some values apart. */
export function digitsFor(values: readonly number[]): number {
  let digits = 3;
  while (digits < 12 && new Set(values.map((x) => figure(x, digits))).size < values.length) {
    digits++;
  }
  return digits;
}

/** "2,000". Whole numbers are grouped here, since the first use of a locale slows start-up. */
export function count(value: number): string {
  return Number.isSafeInteger(value)
    ? String(value).replace(/\B(?=(\d{3})+$)/g, ",")
    : value.toLocaleString("en-US");
}

/** "1 row", "2,000 rows". */
export const counted = (value: number, noun: string): string =>
  `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

export function percent(share: number): string {
  return share > 0 && share < 0.0005 ? "under 0.1%" : `${(100 * share).toFixed(1)}%`;
}

/** Users' text with nothing in it that reorders its neighbours or that XML forbids. */
export function visible(text: string): string {
  return text.toWellFormed().replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069\ufffe\uffff]/gu, "\ufffd");
}

/** The same, on one line. */
export const plain = (text: string): string => visible(text.replace(/[^\S\u00a0]+/g, " "));

/** A name cut in the middle, since long names often differ only at one end. */
export function shortened(name: string, most: number = 60): string {
  const letters = [...plain(name)], tail = Math.floor(most / 3);
  if (letters.length <= most) return letters.join("");
  return [...letters.slice(0, most - 1 - tail), "…", ...letters.slice(-tail)].join("");
}

function letterWidth(letter: string): number {
  if (letter >= "\u2e80" || /[MWmw%@…]/.test(letter)) return 12;
  return /[A-Z−]/.test(letter)
    ? 9.2
    : /[ ijl.,]/.test(letter)
    ? 3.8
    : /[frt]/.test(letter)
    ? 5
    : 7.6;
}

/** About how many pixels a text takes in a chart, in the widest of the usual system fonts. */
export function textWidth(text: string): number {
  return Math.ceil([...text].reduce((width, letter) => width + letterWidth(letter), 0));
}

/** A name cut down to a width in pixels. */
export function fitted(name: string, pixels: number): string {
  let most = Math.max(4, Math.floor(pixels / 5));
  while (most > 4 && textWidth(shortened(name, most)) > pixels) most--;
  return shortened(name, most);
}

/** "a", "a and b", "a, b and c". */
export function listed(items: readonly string[]): string {
  return items.length < 2 ? items.join("") : `${items.slice(0, -1).join(", ")} and ${items.at(-1)}`;
}

/** A name for a list, in quotes if it would pass for two. */
export function listItem(name: string): string {
  return /, | and | with /.test(name) ? `“${shortened(name)}”` : shortened(name);
}

/** All the names if there are at most `most`, or else three and how many others there are. */
export function some(names: readonly string[], most: number): string {
  const shown = names.slice(0, names.length > most ? 3 : most).map(listItem);
  const rest = names.length - shown.length;
  return listed(rest > 0 ? [...shown, `${count(rest)} others`] : shown);
}

/** A share as a whole percentage, which says 100% and 0% only when that is exact. */
export function often(share: number): string {
  return `${
    share > 0 && share < 1 ? Math.min(99, Math.max(1, Math.round(100 * share))) : 100 * share
  }%`;
}

export const capitalised = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

/** A text with a full stop at its end. */
export const stopped = (text: string): string => /[.!?]$/.test(text) ? text : `${text}.`;

export function escaped(text: string): string {
  return text.replace(/[&<>"']/g, (letter) => `&#${letter.charCodeAt(0)};`);
}
