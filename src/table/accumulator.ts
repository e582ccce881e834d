/**
 * The count, means and covariances of rows that come in parts. Each part is centred on its own
 * means and merged by the update of Chan, Golub and LeVeque (1979), so no sum of raw squares is
 * ever formed, and means far larger than the spread cost no accuracy.
 */
import { writeStandardised } from "../linalg/cells.ts";
import { Resident } from "../linalg/products.ts";
import { spreadOf } from "../linalg/summaries.ts";
import type { Filler } from "../linalg/streamed.ts";
import { forEach, type Work } from "../work.ts";

export class Accumulator {
  count = 0;
  readonly means: Float64Array;
  /** The sums of products about the means. */
  readonly scatter: Float64Array;
  #gram: Resident | undefined;

  constructor(p: number) {
    this.means = new Float64Array(p);
    this.scatter = new Float64Array(p * p);
  }

  /** Takes in a part, whose sums of products about its own means are `scatter`. */
  *merge(
    count: number,
    means: ArrayLike<number>,
    scatter: (j: number) => ArrayLike<number>,
  ): Work<void> {
    const p = this.means.length, total = this.count + count, weight = this.count * count / total;
    const shifts = this.means.map((mean, j) => means[j] - mean);
    yield* forEach(p, 4 * p, (j) => {
      const part = scatter(j), out = this.scatter.subarray(j * p, (j + 1) * p);
      for (let i = 0; i < p; i++) out[i] += part[i] + (weight && weight * (shifts[i] * shifts[j]));
      this.means[j] += shifts[j] * (count / total);
    });
    this.count = total;
  }

  /** Takes in rows, as columns with no gaps. */
  *add(columns: readonly Float64Array[]): Work<void> {
    const p = columns.length, n = columns[0].length, means = new Float64Array(p);
    if (n === 0) return;
    yield* forEach(p, n, (j) => [means[j]] = spreadOf(columns[j]));
    const fill: Filler = (out, j, from) => writeStandardised(out, columns[j], from, means[j], 1);
    this.#gram?.data.fill(0);
    if (this.#gram) yield* this.#gram.addGram(n, 1, fill);
    const { data } = this.#gram ??= yield* Resident.gram(n, p, 1, fill);
    yield* this.merge(n, means, (j) => data.subarray(j * p, (j + 1) * p));
  }
}
