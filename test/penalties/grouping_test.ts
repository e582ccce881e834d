import assert from "node:assert/strict";
import * as fc from "fast-check";
import { addConcaveSlope, groupingValue, pairwiseProx } from "../../src/penalties/grouping.ts";
import { assertClose } from "../support/checks.ts";

const eighths = (min, max) => fc.integer({ min, max }).map((i) => i / 8);
const vector = fc.array(eighths(-16, 16), { minLength: 1, maxLength: 7 }).map((x) =>
  Float64Array.from(x)
);
const seeded = { seed: 1, numRuns: 300 };

function byDefinition({ sparsity, grouping, tau }, x) {
  const t = (d) => tau === null ? Math.abs(d) : Math.min(Math.abs(d) / tau, 1);
  let total = 0;
  x.forEach((a, j) => {
    total += sparsity * t(a);
    for (let l = 0; l < j; l++) total += grouping * t(a - x[l]);
  });
  return total;
}

Deno.test("the penalty's value is its definition", () => {
  fc.assert(
    fc.property(vector, fc.option(eighths(1, 12)), (x, tau) => {
      const penalty = { sparsity: 0.3, grouping: 0.7, tau };
      assertClose(groupingValue(penalty, x), byDefinition(penalty, x));
    }),
    seeded,
  );
});

Deno.test("the concave part's slope is the sum over far pairs", () => {
  fc.assert(
    fc.property(vector, eighths(1, 12), (x, tau) => {
      const slope = new Float64Array(x.length), far = (d) => Math.abs(d) >= tau ? Math.sign(d) : 0;
      addConcaveSlope({ sparsity: 0.3, grouping: 0.7, tau }, x, 1, slope);
      const pairs = (a) => x.reduce((sum, b) => sum + far(a - b), 0);
      assertClose(slope, x.map((a) => -(0.3 * far(a) + 0.7 * pairs(a)) / tau));
    }),
    seeded,
  );
});

Deno.test("no subset of entries can move to improve on the proximal map, under any signs", () => {
  const signs = fc.array(fc.constantFrom(-1, 0, 0, 1), { minLength: 7, maxLength: 7 });
  fc.assert(
    fc.property(vector, eighths(0, 4), eighths(0, 3), signs, (y, a, c, signs) => {
      const x = pairwiseProx(y, a, c / 2, Int8Array.from(signs));
      const feasible = (z) => z.every((value, j) => value * signs[j] >= 0);
      const cost = (z) =>
        z.reduce((sum, value, j) => sum + (value - y[j]) ** 2 / 2, 0) +
        byDefinition({ sparsity: a, grouping: c / 2, tau: null }, z);
      assert(feasible(x));
      for (let subset = 1; subset < 1 << y.length; subset++) {
        for (const move of [1e-4, -1e-4]) {
          const z = x.map((value, j) => value + (subset >> j & 1) * move);
          assert(!feasible(z) || cost(z) > cost(x));
        }
      }
    }),
    seeded,
  );
});

Deno.test("the proximal map gives exact ties", () => {
  const x = pairwiseProx(Float64Array.of(1, 1.1, 5), 0, 0.1);
  assertClose(x, [1.15, 1.15, 4.8], 1e-15);
  assert.equal(x[0], x[1]);
});
