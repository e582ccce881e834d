/** Writing to a terminal or a pipe. */

type Output = { writeSync(bytes: Uint8Array): number };

export function write(output: Output, text: string): void {
  const bytes = new TextEncoder().encode(text);
  for (let at = 0; at < bytes.length;) at += output.writeSync(bytes.subarray(at));
}

/** Users' text with nothing left in it that a terminal would act on. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, "\ufffd");
}

/** A number to `digits` significant figures, without trailing zeros. */
export function figure(value: number, digits: number = 4): string {
  return String(Number(value.toPrecision(digits)));
}

/** Rows of cells as lines: the first column flush left and the rest flush right. */
export function aligned(rows: readonly (readonly string[])[]): string[] {
  const widths: number[] = [];
  for (const row of rows) {
    row.forEach((cell, j) => widths[j] = Math.max(widths[j] ?? 0, cell.length));
  }
  return rows.map((row) =>
    row.map((cell, j) => j === 0 ? cell.padEnd(widths[j]) : cell.padStart(widths[j])).join("  ")
      .trimEnd()
  );
}

/** A failure that is neither the user's mistake nor a fault in the code, such as a server that is down. */
export class Failure extends Error {}
