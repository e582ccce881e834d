/** What tuning promises: honest scores, repeatable options, and paths that go far enough. */
import assert from "node:assert/strict";
import { correlated, tenSignals } from "../../../bench/designs/nnfsg.ts";
import { Random } from "../../../src/linalg/random.ts";
import { range } from "../../../src/linalg/vector.ts";
import { fit } from "../../../src/mod.ts";
import { assertClose } from "../../support/checks.ts";
import { loadTable } from "../../support/data.ts";

const free = { method: "nnfsg", target: "y", nonNegative: false };

Deno.test("a start that fits noise exactly changes no held-out score", async () => {
  const { data } = correlated(50, range(300).map(() => 0), 1, 1);
  const start = await fit(data, { ...free, sparsity: 0.002, grouping: 0, tau: 0.05 });
  const plain = await fit(data, free), started = await fit(data, { ...free, start });
  assert.deepEqual(started.tuning, plain.tuning);
  assert(started.heldOut.explained < 0.1);
});

Deno.test("a column of zeros changes nothing else, on either side of 32 columns", async () => {
  const gasoline = loadTable("gasoline.csv"), octane = gasoline.columns.indexOf("octane");
  const first = gasoline.columns.indexOf("nm1100"), columns = [...range(32).map(String), "y"];
  const rows = gasoline.rows.map((row) => [...row.slice(first, first + 32), row[octane]]);
  const padded = { columns: [...columns, "zero"], rows: rows.map((row) => [...row, 0]) };
  for (const more of [{}, { sparsity: 0.01, grouping: 0, tau: 0.05 }]) {
    const options = { ...free, scale: true, ...more },
      { coefficients } = await fit({ columns, rows }, options);
    assertClose((await fit(padded, options)).coefficients, [...coefficients, 0], 1e-6);
  }
});

Deno.test("whichever kind of candidate wins, the options repeat its fit", async () => {
  const designs = [
    tenSignals(200, 2, 1),
    correlated(60, range(80).map(() => 0.3), 1, 1),
    correlated(100, [2, 2, 2, 0, 0, -2], 1, 1),
  ];
  const kinds = new Set();
  for (const { data } of designs) {
    const { options, coefficients, tuning } = await fit(data, free),
      again = await fit(data, options);
    assert.deepEqual([again.coefficients, again.tuning, again.options], [
      coefficients,
      undefined,
      options,
    ]);
    assert.equal(coefficients.filter(Boolean).length, tuning.choice.details.nonzeros);
    kinds.add(options.grouping > 0 ? "tied" : options.ridge > 0 ? "dense" : "selected");
  }
  assert.deepEqual([...kinds], ["selected", "dense", "tied"]);
});

Deno.test("a path goes on for as long as the held-out error falls", async () => {
  // The signal lies in the small differences among nearly equal columns, as in a spectrum.
  const { data } = correlated(60, [0, 0, 0, 0], 0, 1), random = Random.stream(1, 1);
  const rows = data.rows.map((
    [a, b, c],
  ) => [a, a + 1e-4 * b, a + 1e-4 * c, a + b - c + 0.01 * random.normal()]);
  const options = { ...free, penalty: "lasso", grouping: 0 };
  assert((await fit({ columns: ["a", "b", "c", "y"], rows }, options)).heldOut.explained > 0.99);
});

Deno.test("levels of a category that act alike get one coefficient", async () => {
  const effects = [0, 0, 0, 0, 2, 2, 2, 5, 5];
  for (const seed of range(3)) {
    const random = Random.stream(seed, 1);
    const rows = range(400).map(() => {
      const level = Math.floor(9 * random.uniform() ** 1.3), size = random.normal();
      return ["abcdefghi"[level], size, effects[level] + 0.7 * size + 0.5 * random.normal()];
    });
    const model = await fit({ columns: ["shop", "size", "y"], rows }, {
      ...free,
      categories: "encode",
    });
    const levels = model.coefficients.slice(0, 9),
      firstLike = (x) => x.map((value) => x.indexOf(value));
    assert.deepEqual(firstLike(levels), firstLike(effects));
  }
});

Deno.test("each held-out prediction is that of the winner's fit without the row's fold", async () => {
  // The wide table keeps its candidates' predictions, and the tall one fits the winner again.
  for (const [n, p] of [[40, 400], [120, 8]]) {
    const { data } = correlated(n, range(p).map((j) => j < 3 ? 2 : 0), 1, 1);
    const columns = [...data.columns, "half"], rows = data.rows.map((row, i) => [...row, i % 2]);
    const lasso = { ...free, penalty: "lasso", grouping: 0 };
    const { options, heldOut } = await fit({ columns, rows }, { ...lasso, foldBy: "half" });
    for (const half of [0, 1]) {
      const isHeld = (_, i) => i % 2 === half;
      const train = { ...data, rows: data.rows.filter((_, i) => !isHeld(_, i)) };
      const { intercept, coefficients } = await fit(train, {
        ...lasso,
        sparsity: options.sparsity,
      });
      const own = data.rows.filter(isHeld)
        .map((row) => coefficients.reduce((total, b, j) => total + b * row[j], intercept));
      assertClose(heldOut.predictions.filter(isHeld), own, 0.02);
    }
  }
});
