/** The command's threads on one large fit and on folds. */
import { Pool } from "../../src/cli/pool.ts";
import { runFit } from "../../src/cli/run.ts";
import type { FitOptions } from "../../src/mod.ts";
import { tableOf } from "../designs/sizes.ts";
import { slowSpectrum } from "../designs/spectra.ts";
import { isolated, reportSpeed } from "../harness.ts";

/** The seconds that the first fit of a process takes, once its table is in memory. */
export async function fitOn(
  threads: number,
  n: number,
  p: number,
  options: FitOptions,
): Promise<number> {
  const pool = threads > 1 ? new Pool(threads) : undefined, table = tableOf(slowSpectrum(n, p));
  const began = performance.now();
  await runFit(table, options, { pool });
  // The threads would keep the process alive.
  setTimeout(() => Deno.exit(), 50);
  return (performance.now() - began) / 1000;
}

const CASES: [string, number, number, FitOptions][] = [
  ["pca, 30 components", 5000, 2000, { method: "pca", components: 30 }],
  ["tuned nnfsg, ten folds", 1000, 5000, {
    method: "nnfsg",
    target: "y",
    nonNegative: false,
    folds: 10,
  }],
];

export default async function (): Promise<void> {
  for (const [name, n, p, options] of CASES) {
    const on = async (threads: number): Promise<number> =>
      (await isolated<number>(import.meta.url, "fitOn", threads, n, p, options)).value;
    reportSpeed(`${name}, ${n} × ${p}, two threads against one`, await on(2), await on(1), 1.7);
  }
}
