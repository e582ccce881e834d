import assert from "node:assert/strict";
import { poissonDraw } from "../../../bench/designs/sgpca.ts";
import { Random } from "../../../src/linalg/random.ts";
import { range } from "../../../src/linalg/vector.ts";
import { kindsOf } from "../../../src/table/kinds.ts";
import { complete } from "../../../src/work.ts";

const clamp = (x, least, most) => Math.min(most, Math.max(least, Math.round(x)));
const DRAWS = [
  ["binary", (random) => Number(random.uniform() < 0.4)],
  ["counts", (random) => poissonDraw(0.4, random)],
  ["counts", (random) => poissonDraw(3, random)],
  ["counts", (random, j) => poissonDraw(Math.exp(j / 2 - 3 + random.normal()), random)],
  ["counts", (random) => poissonDraw(200 * Math.exp(0.6 * random.normal()), random)],
  ["ratings", (random) => clamp(3.3 + 1.2 * random.normal(), 1, 5)],
  ["ratings", (random) => clamp(0.4 + 1.3 * random.normal(), 0, 3)],
  ["ratings", (random) => clamp(6 + 3 * random.normal(), 0, 10)],
  ["measurements", (random, j) => Math.round(60 + 10 * j + 11 * random.normal())],
  ["measurements", (random) => random.normal()],
];

function columnsOf(draw, n, seed) {
  const random = Random.stream(seed, 1);
  return range(16).map((j) => Float64Array.from(range(n), () => draw(random, j)));
}

Deno.test("kinds: tables of one kind are known at any length, with gaps and a column of zeros", () => {
  DRAWS.forEach(([kind, draw], seed) => {
    for (const n of [60, 400, 3000]) {
      const columns = [...columnsOf(draw, n, seed), new Float64Array(n)];
      columns[0][3] = NaN;
      const found = complete(kindsOf({ columns }));
      assert.equal(found.table, kind, `draw ${seed}, ${n} rows: ${found.columns}`);
      assert.equal(found.columns.at(-1), "constant");
    }
  });
});

Deno.test("kinds: a survey's columns are judged one by one, dense or sparse", () => {
  const chosen = [0, 2, 5, 8, 9], columns = chosen.map((l) => columnsOf(DRAWS[l][1], 300, l)[0]);
  const expected = { columns: chosen.map((l) => DRAWS[l][0]), table: "mixed" };
  assert.deepEqual(complete(kindsOf({ columns })), expected);
  const sparse = columns.map((x) => ({
    length: x.length,
    at: Int32Array.from(range(x.length).filter((i) => x[i] !== 0)),
    values: x.filter((value) => value !== 0),
  }));
  assert.deepEqual(complete(kindsOf({ columns: sparse })), expected);
});
