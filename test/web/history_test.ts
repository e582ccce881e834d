import assert from "node:assert/strict";
import { emptyHistory, MOST_POINTS, record } from "../../src/web/history.ts";
import { shareDone } from "../../src/run/events.ts";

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
  for (const event of events) record(history, event);
  return history;
}

Deno.test("steps that a resumed fit repeats are drawn once", () => {
  const { points, chunks } = historyOf([
    ...[start(0), progress(1), progress(2), start(2), progress(3)],
    ...[start(2), progress(3), progress(4, "start 2/2")],
  ]);
  assert.deepEqual(points.map(({ step, run }) => [step, run]), [[1, 0], [2, 0], [3, 0], [4, 1]]);
  assert.deepEqual(chunks, [0, 2]);
});

Deno.test("a long fit keeps a bounded record that still covers all of it", () => {
  const { points } = historyOf(Array.from({ length: 50_000 }, (_, i) => progress(i + 1)));
  assert(points.length <= MOST_POINTS);
  assert.deepEqual([points[0].step, points.at(-1).step], [1, 50_000]);
  assert(points.every(({ step }, i) => i === 0 || step - points[i - 1].step <= 64));
});

Deno.test("progress counts nested loops", () => {
  assert.equal(shareDone("candidate 2/4, start 2/2"), 0.375);
  assert.equal(shareDone(""), undefined);
});
