/** Blocks of XᵀX that are made on demand, against plain sums. */
import assert from "node:assert/strict";
import { gramOnDemand } from "../../src/data/gram_block.ts";
import { Random } from "../../src/linalg/random.ts";
import { range, sum } from "../../src/linalg/vector.ts";
import { complete } from "../../src/work.ts";
import { assertClose } from "../support/checks.ts";

Deno.test("a block is right, and has the same bits whichever blocks were made before it", () => {
  const random = new Random(1), p = 200, draw = (length, of) => new Float64Array(length).map(of);
  // One band of rows and several, each with and without rows that have no weight.
  for (const [n, weighted] of [[7, false], [8, true], [1031, false], [1100, true]]) {
    const x = {
      columns: range(p).map(() => draw(n, () => 3 + random.normal())),
      means: draw(p, () => 3 * random.uniform()),
      units: draw(p, () => 0.5 + random.uniform()),
      roots: weighted ? draw(n, () => Math.max(0, random.uniform() - 0.3)) : undefined,
      sparse: false,
    };
    const cell = (i, j) => (x.columns[j][i] - x.means[j]) * x.units[j] * (x.roots?.[i] ?? 1);
    const source = gramOnDemand(x, 1 / n, 170);
    // These add to what is kept, are made apart from it, and overflow it.
    for (const m of [5, 140, 3, 141, 150, 1, 60]) {
      const used = Array.from(random.permutation(p)).slice(0, m);
      const { data } = complete(source(used));
      assert.deepEqual(data, complete(gramOnDemand(x, 1 / n, p)(used)).data);
      const last = used.map((j) => sum(range(n).map((i) => cell(i, j) * cell(i, used[m - 1]))) / n);
      assertClose(Array.from(data.subarray(m * (m - 1))), last, 1e-11);
    }
  }
});
