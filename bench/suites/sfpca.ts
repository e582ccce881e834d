/** The speed and memory of `sfpca`. */
import { Matrix, SingularValueDecomposition } from "ml-matrix";
import { Random } from "../../src/linalg/random.ts";
import { dot, norm, range, sum } from "../../src/linalg/vector.ts";
import { fit, fitEvents, type FitResult } from "../../src/mod.ts";
import { loadTable, normalRows } from "../../test/support/data.ts";
import { recording } from "../designs/sfpca.ts";
import { duration, figure, peer, report, reportSpeed, time, withCsv } from "../harness.ts";
import { measureFit } from "../measure.ts";

const method = "sfpca" as const;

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
  } as const;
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

/** How long a fit takes to its first event, and to have its graph. */
async function neighbours(): Promise<void> {
  console.log("4 × 45,000, smoothed over each point's two nearest neighbours");
  const random = new Random(1), rows = normalRows(4, 45_000);
  for (const dimensions of [3, 10]) {
    const coordinates = rows[0].map(() => range(dimensions).map(() => random.uniform()));
    const structure = { coordinates, neighbors: 2 };
    const options = { method, components: 1, sparsity: 0, smoothness: 1, structure };
    const began = performance.now();
    let first: number | undefined;
    for await (const event of fitEvents(rows, options)) {
      first ??= (performance.now() - began) / 1000;
      if (event.type === "progress" && event.phase !== "finding neighbours") break;
    }
    const built = duration((performance.now() - began) / 1000);
    report(`${dimensions} dimensions`, `first event at ${duration(first!)}, graph at ${built}`, [
      "a first event within 1 s",
      first! <= 1,
    ]);
  }
}

export default async function (): Promise<void> {
  await gasoline();
  await tuned();
  await growth();
  await neighbours();
  console.log("The default fit of large tables");
  for (const [n, p] of [[100_000, 200], [2000, 2000], [200, 50_000]]) {
    const { seconds, steps, recovery, addedMb, factorsMb } = await measureFit(method, n, p, true);
    const copies = addedMb / (8e-6 * n * p);
    report(
      `${n} × ${p}`,
      `${duration(seconds)}, ${steps} steps, recovery ${figure(recovery)}, ` +
        `memory ${figure(copies, 2)}× the matrix`,
      ["memory within 2×, plus the factors", addedMb - factorsMb <= 2 * 8e-6 * n * p],
    );
  }
}
