/** One fit of a large planted table, in a process of its own that collects as the command does. */
import { bytesOf, sweeper } from "../src/cli/garbage.ts";
import type { Host } from "../src/host.ts";
import { asColumn, fromRows } from "../src/linalg/matrix.ts";
import { openJob } from "../src/run/job.ts";
import { runChunk } from "../src/run/loop.ts";
import { cellsFor, optionsFor, recovery, tableOf } from "./designs/sizes.ts";
import { isolated } from "./harness.ts";

export const METHODS =
  (Deno.env.get("METHODS") ?? "pca,spca,fgspca,nnfsg,spcrsvd,spcr,pcr,sgpca,sfpca").split(",");

interface Measured {
  seconds: number;
  steps: number;
  converged: boolean;
  recovery: number;
  /** The longest time, in seconds, in which the fit offered the event loop no turn. */
  longestPause: number;
  /** What the result's scores, loadings and other lists of rows take. */
  factorsMb: number;
}

/** V8 holds a list of k numbers, and a pointer to it, in this many bytes and 8 more for each. */
const ROW_BYTES = 56;

function factorsMb(result: object): number {
  const tables = Object.values(result).filter((x) => Array.isArray(x) && Array.isArray(x[0]));
  return tables.reduce((mb, rows) => mb + rows.length * (ROW_BYTES + 8 * rows[0].length) / 1e6, 0);
}

export async function fitPlanted(
  method: string,
  n: number,
  p: number,
  tuned: boolean,
): Promise<Measured> {
  const table = tableOf(cellsFor(method, n, p)), began = performance.now();
  const fixed = optionsFor(method, n, p), { ignore, target } = fixed;
  const options = tuned ? { method, ignore, target } : fixed;
  const sweep = sweeper(bytesOf(table));
  let last = began, longest = 0;
  const host: Host = {
    now: (): number => performance.now(),
    breathe(): undefined {
      longest = Math.max(longest, performance.now() - last);
      last = performance.now();
      sweep();
    },
  };
  const job = await openJob({ table, options, secrets: ["unused"] }, host);
  for await (const event of runChunk(job, { watch: false, onError: console.error }, host)) {
    if (event.type !== "result") continue;
    const seconds = (performance.now() - began) / 1000,
      { steps, converged, loadings, coefficients } = event.result;
    const weights = loadings ? fromRows(loadings) : asColumn(Float64Array.from(coefficients!));
    return {
      seconds,
      steps,
      converged,
      recovery: recovery(method, weights),
      longestPause: longest / 1000,
      factorsMb: factorsMb(event.result),
    };
  }
  throw new Error("The fit failed");
}

/** A tiny fit, after which the process holds the runtime's own memory: the code and its compilers. */
export async function warmUp(method: string): Promise<void> {
  await fitPlanted(method, 60, 40, false);
}

/** `addedMb` is the peak memory above the runtime's own, the table itself included. */
export async function measureFit(
  method: string,
  n: number,
  p: number,
  tuned: boolean = false,
): Promise<Measured & { peakMb: number; addedMb: number }> {
  const { value, peakMb, idleMb } = await isolated<Measured>(
    import.meta.url,
    "fitPlanted",
    method,
    n,
    p,
    tuned,
  );
  return { ...value, peakMb, addedMb: peakMb - idleMb };
}
