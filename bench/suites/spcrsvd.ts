/** `spcrsvd` and `spcr` beside the author's code, and on tables far wider or taller than theirs. */
import { geometric } from "../../src/linalg/elementary.ts";
import { fit, type FitResult } from "../../src/mod.ts";
import { loadTable, referenceCases } from "../../test/support/data.ts";
import { sparseTable } from "../designs/spcrsvd.ts";
import {
  duration,
  figure,
  isolated,
  peer,
  report,
  reportSpeed,
  time,
  withCsv,
} from "../harness.ts";

interface Timings {
  fit: number;
  objective: number;
  validation: number;
}

const heldOut = (result: FitResult): string => figure(result.tuning!.choice.score!);
const used = (result: FitResult): number => result.coefficients!.filter((b) => b !== 0).length;

async function besidePeers(): Promise<void> {
  const { load, options } = referenceCases("spcrsvd").find((c) => c.options.components === 2)!;
  const data = load(), { components, pcaWeight, sparsity, coefficientSparsity } = options;
  const [scripts, rival] = await withCsv(data.rows!, async (path) =>
    [
      await peer<Record<string, Timings>>(
        "spcrsvd.R",
        path,
        components,
        pcaWeight,
        sparsity,
        coefficientSparsity,
      ),
      await peer<{ seconds: number }>("spcr.R", path, components),
    ] as const);
  // Our usual ranges, with as many candidates as the peers try.
  const grid = {
    sparsity: geometric(0.7, 1e-3, 10),
    coefficientSparsity: geometric(0.5, 3e-3, 10),
  };
  const tuned = { ...options, sparsity: "auto", coefficientSparsity: "auto", grid };
  const compare = (name: string, ours: number, theirs?: number, wanted?: number): void =>
    theirs === undefined ? report(name, duration(ours)) : reportSpeed(name, ours, theirs, wanted);

  for (const solver of ["admm", "ladmm"]) {
    const theirs = scripts?.[solver],
      validated = await time(() => fit(data, { ...tuned, solver }), 2);
    compare(
      `diabetes, ${solver}, 5 folds of 100 candidates`,
      validated.seconds,
      theirs?.validation,
      30,
    );
    report("  held-out MSE", heldOut(validated.value));
    const single = await time(() => fit(data, { ...options, solver }), 2);
    compare(`diabetes, ${solver}, one fit`, single.seconds, theirs?.fit, 50);
    const { objective } = single.value;
    report(
      "  objective",
      figure(objective, 7) + (theirs ? ` against ${figure(theirs.objective, 7)}` : ""),
    );
  }
  const { seconds, value } = await time(() => fit(data, { ...tuned, method: "spcr" }), 2);
  compare("diabetes, spcr, 5 folds of 100 candidates", seconds, rival?.seconds);
  report("  held-out MSE", heldOut(value));
}

async function realTables(): Promise<void> {
  for (const [name, target] of [["gasoline", "octane"], ["digits", "digit"]]) {
    const data = loadTable(`${name}.csv`);
    for (const method of ["spcrsvd", "spcr", "pcr"] as const) {
      const { seconds, value } = await time(() => fit(data, { method, target }), 0);
      report(
        `${name}, ${method}, cross-validated`,
        `${duration(seconds)}, held-out MSE ${heldOut(value)} with ${used(value)} variables`,
        ["converges", value.converged],
      );
    }
  }
}

/** The default fit to a simulated table. It is called in a process of its own. */
export async function simulated(n: number, p: number) {
  const data = sparseTable(n, p), began = performance.now();
  const result = await fit(data, { method: "spcrsvd", target: "y" });
  const seconds = (performance.now() - began) / 1000, { converged, steps } = result;
  const error = result.coefficients!.reduce(
    (total, b, j) => total + (b - ([2, 1, -1.5][j] ?? 0)) ** 2,
    0,
  );
  return { seconds, converged, steps, used: used(result), error };
}

async function large(): Promise<void> {
  for (const [n, p] of [[100, 5000], [200, 20_000], [2000, 2000], [20_000, 200]]) {
    const { value, peakMb, idleMb } = await isolated<Awaited<ReturnType<typeof simulated>>>(
      import.meta.url,
      "simulated",
      n,
      p,
    );
    const name = `${n} × ${p}, cross-validated`;
    report(
      name,
      `${
        duration(value.seconds)
      } in ${value.steps} steps, ${value.used} variables (3 are true), squared error of the coefficients ${
        figure(value.error, 2)
      }`,
      ["converges", value.converged],
    );
    const matrixMb = 8 * n * p / 1e6, squareMb = 8 * p * p / 1e6, grown = peakMb - idleMb;
    report(
      `${name}, memory`,
      `${figure(grown)} MB, the input's rows included; the matrix is ${figure(matrixMb)} MB`,
      p > n ? [`under the ${figure(squareMb)} MB of a p × p matrix`, grown < squareMb] : undefined,
    );
  }
}

export default async function (): Promise<void> {
  await besidePeers();
  await realTables();
  await large();
}
