import assert from "node:assert/strict";
import { blamed } from "../../src/web/blame.ts";
import { figure } from "../../src/model/prose/words.ts";
import { labelOf, ticks } from "../../src/web/format.ts";

Deno.test("ticks are round, distinct and in range at any scale", () => {
  for (const [low, high] of [[0, 7], [-3e-9, 2e-9], [1e12, 1e12 + 40], [2.99999, 3.00001]]) {
    const values = ticks(low, high, 5), slack = 1e-6 * (high - low);
    assert(new Set(values).size >= 2 && values.length <= 6);
    assert(values.every((value) => value >= low - slack && value <= high + slack));
  }
  assert.deepEqual(ticks(0, 2, 10, 1), [0, 1, 2]);
});

Deno.test("numbers and names read as people write them", () => {
  assert.deepEqual([0, -0.12345, 1234.56, 2.5e-8, 3e20].map((x) => figure(x, 3)), [
    "0",
    "−0.123",
    "1230",
    "2.5e-8",
    "3e20",
  ]);
  assert.deepEqual(["rowNonNegative", "pcaWeight"].map(labelOf), [
    "Row non-negative",
    "PCA weight",
  ]);
});

Deno.test("an error is laid at the field it names, never at a quoted column", () => {
  const fields = ["scale", "ignore", "missing"];
  assert.equal(blamed("unknown_column", 'No column "scale" for ignore', fields), "ignore");
  assert.equal(blamed("missing_value", "Set ignore", fields), "missing");
  assert.equal(blamed("checkpoint_options_mismatch", "Other options (scale)", fields), undefined);
  assert.equal(blamed("too_few_rows", "A fit needs at least 2 rows", fields), undefined);
});
