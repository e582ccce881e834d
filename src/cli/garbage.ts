/**
 * Early collection of dead arrays. A step returns new arrays, and V8 lets 64 MB of old ones gather
 * before it frees them, which beside a table of that size doubles the memory. Only the command does
 * this, since a library has no business with its program's collector.
 */
import process from "node:process";
import type { Host } from "../host.ts";

/** Memory may grow between collections by this many bytes, or by this share of the process's. */
const SLACK = { bytes: 16e6, share: 0.08 };
/** A process smaller than this is left alone, so that small fits pay nothing. */
const SMALL_PROCESS = 150e6;
/** Looking takes a system call, so it waits this long. */
const LOOK_MS = 4;

let collect: (() => void) | undefined, least = Infinity, due = 0;

/** V8's own `gc`, which a new context has once the flag is set. Older runtimes go without. */
function collector(): () => void {
  process.getBuiltinModule?.("node:v8").setFlagsFromString("--expose-gc");
  return process.getBuiltinModule?.("node:vm").runInNewContext("globalThis.gc") ?? (() => {});
}

/** Collects if this thread's arrays have grown enough since the last time. */
export function collectIfGrown(): void {
  const now = performance.now();
  if (now < due) return;
  due = now + LOOK_MS;
  const { rss, external } = process.memoryUsage();
  least = Math.min(least, external);
  if (rss < SMALL_PROCESS || external - least < Math.max(SLACK.bytes, SLACK.share * rss)) return;
  (collect ??= collector())();
  least = Infinity;
}

/** The same host, which looks after its garbage as it goes. */
export function collecting(host: Host): Host {
  return { ...host, breathe: () => (collectIfGrown(), host.breathe()) };
}
