/** `spca` and `fgspca` beside scikit-learn, irlba, sparsepca and the authors' package. */
import { sum } from "../../src/linalg/vector.ts";
import { fit, type FitOptions, type FitResult } from "../../src/mod.ts";
import { loadTable, referenceCases } from "../../test/support/data.ts";
import { slowSpectrum } from "../designs/spectra.ts";
import {
  duration,
  figure,
  inTurns,
  isolated,
  peer,
  report,
  reportSpeed,
  time,
  withCsv,
} from "../harness.ts";
import { measureFit } from "../measure.ts";

/** The authors' package is stopped after this many seconds. */
const PATIENCE = 20;

const variance = (result: FitResult): number => sum(result.adjustedVariance!);
const nonzeros = (result: FitResult): number =>
  result.loadings!.flat().filter((x) => x !== 0).length;
const percent = (share: number): string => `${figure(100 * share)}%`;

function variables(file: string, ignored: string): number[][] {
  const { columns, rows } = loadTable(file), at = columns.indexOf(ignored);
  return rows.map((row: number[]) => row.toSpliced(at, 1));
}

/** scikit-learn has another objective, so ours gets its counts of non-zeros, and variance decides. */
async function againstScikitLearn(digits: number[][]): Promise<void> {
  type Answer = { seconds: number; nonzeros: number[]; variance: number };
  const theirs = await withCsv(digits, (path) => peer<Answer>("sklearn_spca.py", path, 5, 45));
  if (!theirs) return;
  const ours = await time(() => fit(digits, { method: "spca", nonzeros: theirs.nonzeros }));
  reportSpeed("spca on digits, scikit-learn", ours.seconds, theirs.seconds, 10);
  const count = sum(theirs.nonzeros);
  report(
    "  quality",
    `${percent(variance(ours.value))} with ${nonzeros(ours.value)} non-zeros against ${
      percent(theirs.variance)
    } with ${count}`,
    [
      "no worse on either",
      variance(ours.value) >= theirs.variance && nonzeros(ours.value) <= count,
    ],
  );
  const tuned = await time(() => fit(digits)), { groups, tuning } = tuned.value;
  reportSpeed("tuned fgspca on digits, one scikit-learn fit", tuned.seconds, theirs.seconds, 0.5);
  report(
    "  quality",
    `${percent(variance(tuned.value))} in ${groups!.flat().length} groups, from ${
      tuning!.candidates.length
    } candidates`,
  );
}

/** The same problem: so many non-zeros in each component. Each is the first call in a fresh process. */
async function againstSsvd(): Promise<void> {
  type Timed = { seconds: number; variance: number };
  const [n, p, components, nonzeros] = [4000, 1500, 5, 50], path = Deno.makeTempFileSync();
  try {
    const { buffer, byteOffset, byteLength } = slowSpectrum(n, p).data;
    Deno.writeFileSync(path, new Uint8Array(buffer, byteOffset, byteLength));
    const options = { method: "spca", components, nonzeros },
      module = import.meta.resolve("./pca.ts");
    const [ours, theirs] = await inTurns<Timed>([
      async () => (await isolated<Timed>(module, "firstFit", n, p, options)).value,
      () => peer("ssvd.R", path, n, p, components, nonzeros),
    ]);
    if (!ours || !theirs) return;
    reportSpeed(
      `spca of ${n} × ${p}, ${components} × ${nonzeros} non-zeros, irlba's ssvd`,
      ours.seconds,
      theirs.seconds,
      1,
    );
    report("  adjusted variance", `${figure(ours.variance)} against ${figure(theirs.variance)}`, [
      "more",
      ours.variance > theirs.variance,
    ]);
  } finally {
    Deno.removeSync(path);
  }
}

async function againstSparsepca(): Promise<void> {
  for (const { name, data, options: { ignore, ...options } } of referenceCases("spca")) {
    if (data !== "digits.csv" && data !== "gasoline.csv") continue;
    const rows = variables(data, ignore[0]),
      { components, sparsity, ridge, scale = false } = options;
    type Answer = { seconds: number; objective: number; nonzeros: number };
    const theirs = await withCsv(
      rows,
      (path) => peer<Answer>("sparsepca.R", path, components, sparsity, ridge, String(scale)),
    );
    if (!theirs) return;
    // sparsepca stops far from the minimum, so the race is to its objective, at the loosest tolerance that gets there.
    let loose: FitOptions = options;
    for (const tolerance of [1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 1e-5, 1e-6, 1e-7]) {
      if ((await fit(rows, loose = { ...options, tolerance })).objective <= theirs.objective) break;
    }
    const race = await time(() => fit(rows, loose)), full = await time(() => fit(rows, options));
    reportSpeed(
      `${name} at tolerance ${loose.tolerance}, sparsepca`,
      race.seconds,
      theirs.seconds,
      1,
    );
    reportSpeed(`${name} at the default tolerance, sparsepca`, full.seconds, theirs.seconds, 0.2);
    report(
      "  objective",
      `${figure(race.value.objective, 6)} and ${figure(full.value.objective, 6)} (${
        nonzeros(full.value)
      } non-zeros) against ${figure(theirs.objective, 6)} (${theirs.nonzeros})`,
      ["no higher", Math.max(race.value.objective, full.value.objective) <= theirs.objective],
    );
  }
}

async function againstAuthors(digits: number[][]): Promise<void> {
  const options = { components: 5, sparsity: 0.2, grouping: 0.02, tau: 0.05, ridge: 2 };
  const theirs = await withCsv(
    digits,
    (path) =>
      peer<{ seconds: number; finished: boolean }>(
        "fgspca.R",
        path,
        ...Object.values(options),
        PATIENCE,
      ),
  );
  if (!theirs) return;
  const ours = await time(() => fit(digits, options));
  const name = theirs.finished ? "FGSPCA" : `FGSPCA (unfinished after ${duration(theirs.seconds)})`;
  reportSpeed(`one fgspca fit of digits, ${name}`, ours.seconds, theirs.seconds, 300);
  report("  quality", `objective ${figure(ours.value.objective, 6)}`, [
    "converged",
    ours.value.converged,
  ]);
}

export default async function (): Promise<void> {
  const digits = variables("digits.csv", "digit");
  await againstScikitLearn(digits);
  await againstSsvd();
  await againstSparsepca();
  const { seconds } = await measureFit("fgspca", 75, 60_000, true);
  report("tuned fgspca of 75 × 60,000", duration(seconds), ["under 4 s", seconds < 4]);
  await againstAuthors(digits);
}
