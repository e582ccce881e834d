import assert from "node:assert/strict";
import papa from "papaparse";
import { fit } from "../../src/mod.ts";
import { csvOf } from "../../src/model/csv.ts";
import { tablesOf } from "../../src/model/tables.ts";
import { assertClose } from "../support/checks.ts";
import { quickFit } from "../support/fits.ts";

const parsed = (text, options = {}) =>
  papa.parse(text, { delimiter: ",", skipEmptyLines: true, ...options }).data;
const records = (result, labels) =>
  Object.fromEntries(
    tablesOf(result, labels).map((
      { name, text },
    ) => [name, parsed(text, { header: true, dynamicTyping: true })]),
  );

Deno.test("text that looks like a formula stays text, whichever separator a spreadsheet takes", () => {
  const names = [
    "=1+1",
    "+a",
    "-2+3",
    "@SUM(A1)",
    "\t=1",
    " =1",
    "\r=1",
    "a;=1",
    'a;"=1',
    "a\n=1",
    "＝1",
  ];
  const text = csvOf(names, [names]);
  for (const delimiter of [",", ";", "\t"]) {
    for (const cell of parsed(text, { delimiter }).flat()) {
      assert.doesNotMatch(cell, /^\s*[=+\-@＝]/);
    }
  }
  assert.deepEqual(parsed(text)[0].slice(0, 4), ["'=1+1", "'+a", "'-2+3", "'@SUM(A1)"]);
});

Deno.test("other text, and every digit of a number, read back unchanged", () => {
  const names = ["a,b", 'say "hi"', "two\nlines", " padded ", "a-b", "-5", "é;ü"];
  const numbers = [-1 / 3, 1e-300, -2e21, 0, 0.1 + 0.2, 7, -0.5];
  const [header, row] = parsed(csvOf(names, [numbers]));
  assert.deepEqual([header, row.map(Number)], [names, numbers]);
});

Deno.test("scores stand beside their labels and their rows in the input", async () => {
  const rows = [["p", 1, 2], ["q", null, 1], ["r", 4, 7], ["s", 2, 2]];
  const options = { method: "pca", components: 1, missing: "drop" };
  const result = await fit({ rows, columns: ["id", "größe", "b"] }, options);
  const tables = records(result, [{ name: "age", values: [30, NaN, 50] }]);
  assert.deepEqual(Object.keys(tables), [
    "loadings.csv",
    "scores.csv",
    "variance.csv",
    "outliers.csv",
  ]);
  assert.deepEqual(tables["scores.csv"], [
    { row: 1, id: "p", age: 30, PC1: result.scores[0][0] },
    { row: 3, id: "r", age: null, PC1: result.scores[1][0] },
    { row: 4, id: "s", age: 50, PC1: result.scores[2][0] },
  ]);
  assert.deepEqual(tables["loadings.csv"][0], { variable: "größe", PC1: result.loadings[0][0] });
  assert.deepEqual(tablesOf(result).map(({ text }) => text[0] === "\ufeff"), [
    true,
    false,
    false,
    false,
  ]);
});

Deno.test("a label never takes the name of one of a table's own columns", async () => {
  const result = await fit({ csv: ",PC1,x\na,p,1\nb,q,2\nc,p,4" }, { method: "pca" });
  const { text } = tablesOf(result).find(({ name }) => name === "scores.csv");
  assert.equal(text.split("\n")[0], "row,row (2),PC1 (2),PC1");
});

Deno.test("a regression's tables are enough to redo its predictions", async () => {
  const { table, result } = await quickFit("nnfsg"), tables = records(result);
  const [intercept, ...slopes] = tables["coefficients.csv"].map(({ coefficient }) => coefficient);
  tables["fitted.csv"].forEach(({ observed, fitted, residual }, i) => {
    const guess = slopes.reduce((total, slope, j) => total + slope * table.rows[i][j], intercept);
    assertClose([observed, fitted, residual], [table.rows[i][8], guess, table.rows[i][8] - guess]);
  });
  assert.equal(tables["groups.csv"].length, slopes.filter(Boolean).length);
  assert.equal(tables["tuning.csv"].length, result.tuning.candidates.length);
  const chosen = tables["tuning.csv"].filter(({ chosen }) => chosen === 1);
  assert.deepEqual(chosen.map(({ score }) => score), [result.tuning.choice.score]);
});

Deno.test("stability has a line for each loading, and groups say how often they hold", () => {
  const files = tablesOf({
    options: {},
    variables: ["a", "b"],
    loadings: [[1, 0], [0, -1]],
    groups: [[{ value: 1, variables: ["a"] }], [{ value: -1, variables: ["b"] }]],
    stability: {
      selected: [[1, 0.2], [0.1, 0.9]],
      lower: [[0.8, 0], [0, -1]],
      upper: [[1, 0.3], [0.4, 0]],
      groups: [[1], [0.9]],
    },
  });
  const lines = (name) => files.find((file) => file.name === name).text.trim().split("\n");
  assert.deepEqual(lines("stability.csv"), [
    "component,variable,loading,selected,lower,upper",
    "PC1,a,1,1,0.8,1",
    "PC1,b,0,0.1,0,0.4",
    "PC2,a,0,0.2,0,0.3",
    "PC2,b,-1,0.9,-1,0",
  ]);
  assert.equal(lines("groups.csv")[2], "PC2,1,-1,b,0.9");
});
