import assert from "node:assert/strict";
import { inRounds } from "../../src/solver/rounds.ts";
import { complete } from "../../src/work.ts";

/** Each round takes three steps, and halves the change. */
const halving = {
  *start(meter) {
    if (meter.charge(1e9)) yield;
    return { objective: 1, change: 1 };
  },
  *round({ change }, meter) {
    for (let i = 0; i < 2; i++) if (meter.charge(1e9)) yield;
    return { objective: change / 2, change: change / 2 };
  },
};

/** The change after each step and the outcome, when a new cursor takes each step. */
function stepByStep(effort) {
  const solver = inRounds({ ...halving, phase: "", tolerance: 0.2, maxSteps: 99, effort }),
    changes = [];
  let saved;
  for (;;) {
    const cursor = solver.open(structuredClone(saved)), taken = complete(cursor.step());
    if (taken.output) return { changes, ...taken.output };
    changes.push(taken.change);
    saved = cursor.save();
  }
}

Deno.test("a long round takes several steps, and resumes after any of them", () => {
  const { changes, ending } = stepByStep(Infinity);
  assert.deepEqual(changes, [1, 1, 0.5, 0.5, 0.5, 0.25, 0.25, 0.25, 0.125]);
  assert.equal(ending, "converged");
});

Deno.test("a fit that runs out of effort finishes its round, and has not converged", () => {
  const { changes, ending, state } = stepByStep(3e9);
  assert.deepEqual(changes, [1, 1, 0.5, 0.5, 0.5, 0.25]);
  assert.deepEqual([ending, state.objective], ["step_limit", 0.25]);
});
