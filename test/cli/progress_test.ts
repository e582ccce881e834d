import assert from "node:assert/strict";
import { progressLine } from "../../src/cli/progress.ts";
import { advance, doneText, emptyGauge } from "../../src/run/gauge.ts";

const event = (run, more) => ({ step: 7, phase: "fitting", run, objective: 1.5, ...more });

Deno.test("the line says how much is done and the best score, and fits the terminal", () => {
  const gauge = emptyGauge(), now = event("candidate 2/4, start 2/2", { scores: [3, null, 2.5] });
  advance(gauge, now, 0);
  const start = "████░░░░░░  37% of 4 candidates  best score 2.5";
  assert.equal(progressLine(now, gauge, 99), `${start}  objective 1.5  step 7  fitting`);
  assert.equal(progressLine(now, gauge, 50), start);
});

Deno.test("the share never falls within a loop, and the time left follows its pace", () => {
  const gauge = emptyGauge();
  const after = (run, time) => (advance(gauge, event(run), time), doneText(gauge));
  assert.equal(after("", 0), "");
  assert.equal(after("fold 1/10", 1000), "0% of 10 folds");
  assert.equal(after("fold 5/10", 5000), "40% of 10 folds, about 6 s left");
  assert.match(after("fold 4/10", 5100), /^40%/);
  assert.equal(after("resample 2/100, start 1/2", 9000), "1% of 100 resamples");
  assert.equal(after("search 6, fold 3/4, start 1/2", 9100), "search 6: 50% of 4 folds");
  assert.equal(after("search 7, fold 2/4", 9200), "search 7: 25% of 4 folds");
});
