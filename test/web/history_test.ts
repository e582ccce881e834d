import assert from "node:assert/strict";
import { emptyHistory, MOST_POINTS, MOST_RUNS, record } from "../../src/web/history.ts";
import { descents, latestObjective, scores } from "../../src/web/traces.ts";

const start = (step) => ({ type: "start", method: "pca", variables: ["a"], step });
const progress = (step, run = "") => ({
  type: "progress",
  step,
  phase: "fitting",
  run,
  objective: 1 / step,
  change: 1,
});

function historyOf(events) {
  const history = emptyHistory();
  for (const event of events) record(history, event, 0);
  return history;
}

Deno.test("steps that a resumed fit repeats are drawn once", () => {
  const { runs, chunks } = historyOf([
    ...[start(0), progress(1), progress(2), start(2), progress(3)],
    ...[start(2), progress(3), progress(4, "start 2/2")],
  ]);
  assert.deepEqual(runs.map((run) => run.map(({ step }) => step)), [[1, 2, 3], [4]]);
  assert.deepEqual(chunks, [0, 2]);
});

Deno.test("a long fit keeps a bounded record that still covers all of it", () => {
  const { runs: [points] } = historyOf(Array.from({ length: 50_000 }, (_, i) => progress(i + 1)));
  assert(points.length <= MOST_POINTS);
  assert.deepEqual([points[0].step, points.at(-1).step], [1, 50_000]);
  assert(points.every(({ step }, i) => i === 0 || step - points[i - 1].step <= 512));
});

Deno.test("each run is a curve of its own that descends, however the runs' levels differ", () => {
  const history = historyOf(Array.from({ length: 500 }, (_, i) => {
    const run = Math.floor(i / 10);
    return { ...progress(i + 1, `candidate ${run + 1}/50`), objective: run % 7 + 2 ** -(i % 10) };
  }));
  const { lines } = descents(history);
  assert.equal(lines.length, MOST_RUNS);
  for (const line of lines) {
    assert.deepEqual(line.map(([x]) => x), [1, 2, 3, 4, 5, 6, 7, 8, 9]);
    assert(line.every(([, y], i) => i === 0 || y < line[i - 1][1]));
  }
  assert.deepEqual(latestObjective(history).lines[0].slice(0, 2), [[1, 1], [2, 0.5]]);
});

Deno.test("the best score so far is a staircase, with the winner marked", () => {
  const history = historyOf([{ ...progress(1), scores: [5, null, 6, 3, 4] }, progress(2)]);
  const { dots, lines, mark } = scores(history);
  assert.deepEqual(dots, [[1, 5], [3, 6], [4, 3], [5, 4]]);
  assert.deepEqual([lines, mark], [[[[1, 5], [4, 5], [4, 3], [5, 3]]], [4, 3]]);
});
