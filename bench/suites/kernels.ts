/** The SIMD kernels beside ml-matrix and one thread of OpenBLAS. */
import { Matrix as PeerMatrix } from "ml-matrix";
import { column, type Matrix, matrix, toRows } from "../../src/linalg/matrix.ts";
import { Resident } from "../../src/linalg/products.ts";
import { Random } from "../../src/linalg/random.ts";
import { complete } from "../../src/work.ts";
import { duration, figure, peer, report, reportSpeed, time } from "../harness.ts";

function uniform(rows: number, cols: number): Matrix {
  const random = new Random(1);
  return matrix(rows, cols, new Float64Array(rows * cols).map(() => random.uniform()));
}

export default async function (): Promise<void> {
  // The last is the wide benchmark table, whose Gram matrix is taken on its short side.
  for (const [n, p] of [[1000, 500], [100_000, 200], [2000, 2000], [50_000, 200]]) {
    const x = uniform(n, p), shape = `${n} × ${p}`, resident = Resident.of(x), y = uniform(n, 1);
    const fill = (block: Float64Array, j: number, from: number): void =>
      block.set(column(x, j).subarray(from, from + block.length));
    const fresh = await time(() => complete(Resident.gram(n, p, 1, fill))), out = fresh.value;
    // The peers' allocators hand back memory that is already mapped, so the race is on such memory.
    const gram = await time(() => (out.data.fill(0), complete(out.addGram(n, 1, fill))));
    report(`Gram ${shape}, with the system mapping fresh memory`, duration(fresh.seconds));
    const vector = await time(() => resident.transposeTimes(y), 0.3);
    if (n === 1000) {
      const theirs = new PeerMatrix(toRows(x));
      reportSpeed(
        `Gram ${shape}, ml-matrix`,
        gram.seconds,
        (await time(() => theirs.gram())).seconds,
        8,
      );
    }
    const blas = await peer<{ kernel: string; gram: number; vector: number }>("openblas.py", n, p);
    if (!blas) continue;
    const ratio = gram.seconds / blas.gram,
      rate = (seconds: number): string => figure(8e-9 * n * p / seconds);
    report(
      `Gram ${shape}, OpenBLAS (${blas.kernel})`,
      `${duration(gram.seconds)} against ${duration(blas.gram)}, ${figure(ratio)}× its time, ${
        figure(1e-9 * n * p * p / gram.seconds)
      } Gflop/s`,
      ["within 4×", ratio <= 4],
    );
    report(`Xᵀy ${shape}`, `${rate(vector.seconds)} GB/s against OpenBLAS's ${rate(blas.vector)}`);
  }
}
