/** The lines of a file that are left out unread. */
import type { FileOptions } from "../file_options.ts";

/** A test of whether `skip` or `skipLines` names a line, counted from 1. */
export function skippedLines({ skip = 0, skipLines = [] }: FileOptions): (line: number) => boolean {
  if (skipLines.length === 0) return (line) => line <= skip;
  const ranges = skipLines.map((item) => {
    const [from, to = from] = String(item).split("-");
    return [Number(from), to === "" ? Infinity : Number(to)];
  }).concat([[0, skip]]).sort(([a], [b]) => a - b);
  // Each range then reaches as far as any that starts before it, so one look-up decides.
  for (let r = 1; r < ranges.length; r++) ranges[r][1] = Math.max(ranges[r][1], ranges[r - 1][1]);
  return (line) => {
    let low = 0;
    for (let high = ranges.length; high - low > 1;) {
      const middle = low + high >> 1;
      if (ranges[middle][0] <= line) low = middle;
      else high = middle;
    }
    return line <= ranges[low][1];
  };
}

const METADATA = /"?(![A-Za-z]+_\w+|\^[A-Z]+ = )/y;

/** Whether GEO's metadata begin at this place in a text: `!Sample_title`, or `^SERIES = GSE1`. */
export function isMetadata(text: unknown, at: number = 0): boolean {
  METADATA.lastIndex = at;
  return typeof text === "string" && METADATA.test(text);
}
