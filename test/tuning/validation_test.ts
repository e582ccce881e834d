import assert from "node:assert/strict";
import { regressionOf } from "../../src/data/regression.ts";
import { matrix } from "../../src/linalg/matrix.ts";
import { Random } from "../../src/linalg/random.ts";
import { suitsMoments } from "../../src/tuning/fold_moments.ts";
import { outlook } from "../../src/tuning/open_paths.ts";
import { simplest } from "../../src/tuning/search.ts";
import { validationOf } from "../../src/tuning/validation.ts";
import { complete } from "../../src/work.ts";
import { assertClose } from "../support/checks.ts";

Deno.test("folds from moments learn and score as folds of rows do", () => {
  const rows = 40_000, random = new Random(1);
  const made = (cell) => Float64Array.from({ length: rows }, (_, i) => cell(i));
  // The third column is constant, and the fourth is so in one fold.
  const columns = [
    made(() => random.normal()),
    made(() => 1e4 + random.normal()),
    made(() => 0.1),
    made((i) => i === 7 ? 2 : 0.3),
  ];
  const values = made((i) => 5 + 2 * columns[0][i] + random.normal());
  const plain = { names: ["a", "b", "c", "d"], columns, rows, target: { name: "y", values } };
  const weighted = { ...plain, weights: made(() => 1) };
  const b = matrix(4, 2, Float64Array.of(2, 0, 0, 0, 1, -0.5, 0, 0.1));
  for (const [center, scale] of [[true, true], [true, false], [false, true]]) {
    const options = { center, scale, seed: 1, folds: 2 };
    const [found, expected] = [plain, weighted].map((data) => {
      const validation = validationOf(data, complete(regressionOf(data, options)), options);
      assert.equal(suitsMoments(data, validation.folds, options), data === plain);
      return [0, 1].map((fold) => {
        const { regression: { x, n, xy, yy, offset }, errors } = complete(
          validation.training(fold),
        );
        const constant = [...x.variances].map((variance) => Number(variance === 0));
        return [n, yy, offset, ...xy, ...x.means, ...x.scales, ...x.variances, ...constant]
          .concat(complete(errors(b, [])));
      });
    });
    const misses = expected.flat().map((x, i) => (found.flat()[i] - x) / Math.max(1, Math.abs(x)));
    assertClose(misses, misses.map(() => 0), 1e-9);
  }
});

const scored = (score, size = 0) => ({ values: { size }, score, standardError: 0.1 });

Deno.test("a path is promising only if it falls steeply or is about to win", () => {
  const all = [scored(1)];
  assert.equal(outlook([3, 2, 2.1, 2.2], all), "rising");
  assert.equal(outlook([3, 2, 1.99, 1.98], all), "resting");
  assert.equal(outlook([30, 20, 18, 16], all), "promising");
  assert.equal(outlook([3, 1.1, 1.08, 1.04], all), "promising");
});

Deno.test("the simplest candidates are the smallest within their margin of the best", () => {
  const all = [scored(1, 9), scored(1.05, 4), scored(1.08, 4), scored(1.2, 1), scored(null, 0)];
  const size = ({ values }) => values.size;
  assert.deepEqual(simplest(all, size, () => 0), [all[0]]);
  assert.deepEqual(simplest(all, size, (_, best) => best.standardError), all.slice(1, 3));
  assert.deepEqual(simplest([all[4]], size, () => 0), [all[4]]);
});
