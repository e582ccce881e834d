/** The speed and memory of `sfpca`. */
import { Matrix, SingularValueDecomposition } from "ml-matrix";
import { Random } from "../../src/linalg/random.ts";
import { dot, norm, sum } from "../../src/linalg/vector.ts";
import { fit, type FitResult } from "../../src/mod.ts";
import { loadTable } from "../../test/support/data.ts";
import { recording } from "../designs/sfpca.ts";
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

const method = "sfpca";

function quality({ adjustedVariance, pcaVariance, loadings, converged }: FitResult): string {
  const cells = loadings!.flat(), zeros = cells.filter((x) => x === 0).length / cells.length;
  return `${figure(100 * sum(adjustedVariance!) / sum(pcaVariance!))}% of PCA's variance, ` +
    `${figure(100 * zeros)}% zeros${converged ? "" : ", NOT converged"}`;
}

async function gasoline(): Promise<void> {
  console.log("Gasoline, one component, against MoMA");
  const { columns, rows: all } = loadTable("gasoline.csv"), target = columns.indexOf("octane");
  const rows = all.map((row: number[]) => row.toSpliced(target, 1));
  const ours = await time(() =>
    fit(rows, { method, components: 1, sparsity: 0.02, smoothness: 10 })
  );
  const theirs = await withCsv(
    rows,
    (path) => peer<{ seconds: number; loadings: number[] }>("moma.R", path, 0.02, 10),
  );
  if (!theirs) return report("time", duration(ours.seconds));
  reportSpeed("time", ours.seconds, theirs.seconds, 50);
  const [a, b] = [ours.value.loadings!.flat(), theirs.loadings].map((x) => new Float64Array(x));
  const gap = 1 - Math.abs(dot(a, b)) / (norm(a) * norm(b));
  report("1 − cosine between the loadings", figure(gap), ["at most 1e-8", gap <= 1e-8]);
}

async function tuned(): Promise<void> {
  console.log("57 × 5376, five tuned components, against a full SVD by ml-matrix");
  const rows = recording(57, 5376), table = new Matrix(rows), shared = { method, components: 5 };
  const svd = await time(() => new SingularValueDecomposition(table, { autoTranspose: true }));
  const variants = {
    "the loadings' two penalties": {},
    "all four penalties": { rowSparsity: "auto", rowSmoothness: "auto" },
  };
  for (const [name, options] of Object.entries(variants)) {
    const { seconds, value } = await time(() => fit(rows, { ...shared, ...options }), 2);
    const ratio = seconds / svd.seconds;
    const times = `${duration(seconds)} against ${duration(svd.seconds)}, ${
      figure(ratio)
    }× as long`;
    report(name, `${times}; ${quality(value)}`, ["at most 5×", ratio <= 5]);
  }
}

async function growth(): Promise<void> {
  console.log("Growth, for one component at fixed penalties");
  const at = (
    rows: number[][],
    smoothness: number,
  ): Promise<{ seconds: number; value: FitResult }> =>
    time(() => fit(rows, { method, components: 1, sparsity: 1.5, smoothness }), 0.5);
  const rows = recording(57, 5376), small = await at(rows, 100);
  const large = await at(recording(57, 53760), 100);
  const ratio = large.seconds / large.value.steps / (small.seconds / small.value.steps);
  report("time per step at ten times p", `${figure(ratio)}×`, ["at most 15×", ratio <= 15]);
  for (const smoothness of [1, 1e4, 1e8]) {
    const { seconds, value } = await at(rows, smoothness);
    report(
      `smoothness ${smoothness}`,
      `${duration(seconds)}, ${value.steps} steps; ${quality(value)}`,
    );
  }
}

/** Fits two tuned components to two smooth bumps in noise. For `isolated`. */
export async function large(n: number, p: number): Promise<string> {
  const random = new Random(1), size = 4 * (Math.sqrt(n) + Math.sqrt(p)) / Math.sqrt(n * p / 8);
  const bump = (t: number): number => Math.max(0, 1 - 64 * t * t);
  const rows = Array.from({ length: n }, () => {
    const [a, b] = [size * random.normal(), 0.7 * size * random.normal()],
      row = new Array<number>(p).fill(0.5);
    return row.map((_, j) => a * bump(j / p - 0.25) + b * bump(j / p - 0.75) + random.normal());
  });
  const began = performance.now(), result = await fit(rows, { method, components: 2 });
  return `${duration((performance.now() - began) / 1000)}; ${quality(result)}`;
}

export default async function (): Promise<void> {
  await gasoline();
  await tuned();
  await growth();
  console.log("Four million cells, two tuned components");
  for (const [n, p] of [[20_000, 200], [2000, 2000], [80, 50_000]]) {
    const { value, peakMb, idleMb } = await isolated<string>(import.meta.url, "large", n, p);
    // The caller's own rows are one more copy, beside the table that is read from them.
    const copies = (peakMb - idleMb) / (8 * n * p / 1e6) - 1;
    report(`${n} × ${p}`, `${value}; peak memory ${figure(copies)}× the matrix`, [
      "at most 3×",
      copies <= 3,
    ]);
  }
}
