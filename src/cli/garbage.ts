/**
 * Early collection of dead arrays. A step returns new arrays, and V8 lets 64 MB of them gather before
 * it frees them, which beside a table of about that size doubles the memory. It takes V8's flag
 * `--expose-gc`, which `deno task fit` sets.
 */
import process from "node:process";
import type { Host } from "../host.ts";
import { reservedBytes } from "../linalg/arena.ts";
import { storedValues } from "../linalg/cells.ts";
import { cellsIn, type Table } from "../table/table.ts";

/** Between collections, arrays and objects may grow by this share of the table. */
const SLACK = 0.1;
/** The fit of a table of fewer bytes is small anyway, and its time matters more. */
const SMALL_TABLE = 64e6;
/** Looking takes a system call, so it waits this long. */
const LOOK_MS = 4;

const { gc: collect } = globalThis as { gc?: (how?: { type: "minor" }) => void };

export function bytesOf({ columns }: Table): number {
  const size = (column: Table["columns"][number]): number =>
    column.kind === "text" ? 0 : storedValues(cellsIn(column)).byteLength;
  return columns.reduce((bytes, column) => bytes + size(column), 0);
}

/** A function to call often while working on a table of so many bytes. It collects when that is due. */
export function sweeper(bytes: number): () => void {
  if (!collect || bytes < SMALL_TABLE) return (): void => {};
  let least = Infinity, due = 0, tried = false;
  return (): void => {
    const now = performance.now();
    if (now < due) return;
    const { external, heapUsed } = process.memoryUsage(),
      held = external + heapUsed + reservedBytes();
    least = Math.min(least, held);
    // Collecting the young takes a hundredth of the time, and is mostly enough.
    const grown = held - least > SLACK * bytes;
    if (grown && tried) {
      collect();
      least = Infinity;
    } else if (grown) collect({ type: "minor" });
    tried = grown && !tried;
    due = performance.now() + LOOK_MS;
  };
}

/** The same host, which sweeps as it goes. */
export function sweeping(host: Host, bytes: number): Host {
  const sweep = sweeper(bytes);
  return { ...host, breathe: () => (sweep(), host.breathe()) };
}

/** Collects what one stage of the work on a table has left behind, before the next adds to it. */
export function sweepAfterStage(table: Table): void {
  if (bytesOf(table) >= SMALL_TABLE) collect?.();
}
