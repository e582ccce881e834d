/** The command's threads, on one large fit and on folds. */
import { Pool } from "../../src/cli/pool.ts";
import { runFit } from "../../src/cli/run.ts";
import { readTables } from "../../src/cli/table.ts";
import { type Matrix, toRows } from "../../src/linalg/matrix.ts";
import type { FitOptions } from "../../src/mod.ts";
import { cellsFor } from "../designs/sizes.ts";
import { slowSpectrum } from "../designs/spectra.ts";
import { isolated, median, readyFor, reportSpeed, withCsv } from "../harness.ts";

/** The seconds that the first fit of a process takes, after its file has been read as the command does. */
export async function fitOn(threads: number, path: string, options: FitOptions): Promise<number> {
  const pool = threads > 1 ? new Pool(threads) : undefined, reading = readTables([path], {});
  const table = await (pool && options.target ? pool.loadDuring(reading, options) : reading);
  await readyFor(options);
  const began = performance.now();
  await runFit(table, options, { pool });
  // The threads would keep the process alive.
  setTimeout(() => Deno.exit(), 50);
  return (performance.now() - began) / 1000;
}

const CASES: [string, () => Matrix, FitOptions][] = [
  ["pca, 30 components", () => slowSpectrum(5000, 2000), { method: "pca", components: 30 }],
  ["tuned spca", () => slowSpectrum(5000, 2000), { method: "spca", components: 5 }],
  ["tuned nnfsg, ten folds", () => slowSpectrum(1000, 5000), {
    method: "nnfsg",
    target: "y",
    nonNegative: false,
    folds: 10,
  }],
  ["tuned spcrsvd, ten folds", () => cellsFor("spcrsvd", 2000, 1999), {
    method: "spcrsvd",
    target: "y",
    folds: 10,
  }],
];

export default async function (): Promise<void> {
  for (const [name, make, options] of CASES) {
    const cells = make(),
      header = Array.from({ length: cells.cols }, (_, j) => `x${j}`).with(-1, "y");
    const rows = toRows(cells).map((row) => row.map((x) => x.toFixed(4)));
    await withCsv([header, ...rows], async (path) => {
      const on = async (threads: number): Promise<number> =>
        (await isolated<number>(import.meta.url, "fitOn", threads, path, options)).value;
      const label = `${name}, ${cells.rows} × ${cells.cols}, two threads against one`;
      const times: Record<"one" | "two" | "pair", number[]> = { one: [], two: [], pair: [] };
      // They take turns, since the machine's speed drifts.
      for (
        const began = performance.now();
        times.one.length < 3 || performance.now() - began < 30_000;
      ) {
        times.one.push(await on(1));
        times.two.push(await on(2));
        times.pair.push(Math.max(...await Promise.all([on(1), on(1)])));
      }
      const [one, two, pair] = Object.values(times).map(median);
      reportSpeed(label, two, one, 1.7);
      reportSpeed("  two separate fits at once, against in turn", pair, 2 * one);
    });
  }
}
