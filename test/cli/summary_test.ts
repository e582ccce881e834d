import assert from "node:assert/strict";
import { summaryOf } from "../../src/cli/summary.ts";
import { fit } from "../../src/mod.ts";
import { groupsOf } from "../../src/model/loadings.ts";
import { loadTable, normalRows } from "../support/data.ts";

const base = { format: 1, options: {}, warnings: [], converged: true, steps: 1, objective: 1 };

Deno.test("a component of ±w is these less those, with why this many and what is unsteady", async () => {
  const variables = ["a", "b", "c", "d"], values = [0.5, 0.5, -0.5, 0.5];
  const column = (list) => list.map((value) => [value]);
  const text = await summaryOf({
    ...base,
    method: "fgspca",
    variables,
    loadings: column(values),
    groups: [groupsOf(Float64Array.from(values), variables)],
    rank: { rule: "", reason: "One stands out", close: [2], spectrum: [] },
    stability: {
      resamples: 20,
      selected: column([1, 1, 1, 0.45]),
      lower: column(values),
      upper: column(values),
    },
  });
  assert.match(text, /^PC1 is a, b and d, less c, all weighted equally\.$/m);
  assert.match(text, /^Groups +1$/m);
  assert.match(text, /^d +0\.500\?$/m);
  assert.match(text.replace(/\s+/g, " "), /3 of the 4 non-zero loadings .* d in PC1 \(45%\)/);
  assert.match(text, /^One stands out\. A count that came close: 2\.$/m);
});

Deno.test("a regression has both errors, the comparison, and the command that auto chose", async () => {
  const row = { standardError: 0.5, explained: 0.6, nonzeros: 1 };
  const options = { method: "nnfsg", target: "y 2", nonNegative: false, scale: false };
  const text = await summaryOf({
    ...base,
    method: "nnfsg",
    options,
    variables: ["x"],
    coefficients: [2],
    observed: [0, 4],
    fitted: [1, 3],
    heldOut: { error: 1.6, standardError: 0.5, explained: 0.6 },
    choice: {
      reasons: ["It predicts best"],
      options,
      compared: [
        { ...row, options, error: 1.6, chosen: true },
        {
          ...row,
          options: { method: "pls", target: "y 2", scale: false },
          error: 1.9,
          chosen: false,
        },
      ],
    },
  }, { files: ["t.csv"], reading: { transpose: true } });
  assert.match(text, /held-out rows: R² 0\.600, mean squared error 1\.6 \(standard error 0\.5\)/);
  assert.match(text, /fitted rows: R² 0\.750, mean squared error 1\./);
  assert.match(text, /^nnfsg, both signs \(chosen\) +1\.6 .*\npls +1\.9 /m);
  assert(
    text.includes(
      "sparsefit fit t.csv --transpose --method nnfsg --target 'y 2' --no-non-negative\n",
    ),
  );
});

Deno.test("27 components, or 2,000 variables, still fit the terminal", async () => {
  const results = [
    await fit(loadTable("digits.csv"), { method: "pca", components: 27, ignore: ["digit"] }),
    await fit(normalRows(12, 2000), { method: "pca", components: 3 }),
  ];
  for (const result of results) {
    const lines = (await summaryOf(result)).split("\n");
    assert(lines.length < 70 && lines.every(({ length }) => length <= 100));
    assert.equal(lines.filter((line) => /^PC\d+ \(/.test(line)).length, result.loadings[0].length);
  }
});
