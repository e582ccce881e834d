import assert from "node:assert/strict";
import { iterate } from "../../src/solver/iterate.ts";
import { mapped } from "../../src/solver/compose.ts";
import { crossValidate, meanError, overFolds } from "../../src/tuning/cross_validate.ts";
import { extending, stillFalling } from "../../src/tuning/extend.ts";
import { foldsOf } from "../../src/tuning/folds.ts";
import { heldOutOf } from "../../src/tuning/held_out.ts";
import { complete } from "../../src/work.ts";
import { assertClose } from "../support/checks.ts";

/** A solver that takes one step to give its value. */
function giving(value) {
  const state = { objective: null, change: 0 };
  const one = iterate({
    phase: "",
    tolerance: 0,
    maxSteps: 1,
    start: () => state,
    step: () => state,
  });
  return mapped(one, () => value);
}

/** A solver's output, when a new cursor takes each step. */
function stepByStep(solver) {
  let saved;
  for (;;) {
    const cursor = solver.open(structuredClone(saved)), taken = complete(cursor.step());
    if ("output" in taken) return taken.output;
    saved = cursor.save();
  }
}

const learnt = (folds, index) => [...complete(folds.train(index)).weights];

Deno.test("folds part the rows that count evenly, and learn from all the others", () => {
  const weights = Float64Array.from({ length: 23 }, (_, i) => i % 3);
  const folds = foldsOf({ rows: 23, weights, columns: [weights.map((_, i) => i)] }, {
      seed: 4,
      folds: 4,
    }),
    tests = [0, 1, 2, 3].map(folds.test);
  assert.deepEqual(tests.map(({ length }) => length).sort(), [3, 4, 4, 4]);
  assert.deepEqual(
    tests.flatMap((rows) => [...rows]).sort((a, b) => a - b),
    [...weights.keys()].filter((i) => i % 3),
  );
  tests.forEach((rows, index) => {
    assert.equal(folds.sizes[index], rows.reduce((total, i) => total + weights[i], 0));
    assert.deepEqual(learnt(folds, index), [...weights].map((w, i) => rows.includes(i) ? 0 : w));
  });
});

Deno.test("a group shares a fold, and in time order no fold learns from a later row", () => {
  const foldGroups = Float64Array.from({ length: 40 }, (_, i) => (i >> 2) + i % 2);
  for (const foldOrder of ["random", "time"]) {
    const folds = foldsOf({ rows: 40, foldGroups }, { seed: 1, foldBy: "g", foldOrder });
    foldGroups.forEach((group, i) =>
      assert.equal(folds.of[i], folds.of[foldGroups.indexOf(group)])
    );
    for (let index = 0; index < 5 && foldOrder === "time"; index++) {
      assert.equal(learnt(folds, index).lastIndexOf(1), folds.test(index)[0] - 1);
    }
  }
  const tooMany = () => foldsOf({ rows: 40, foldGroups }, { seed: 1, foldBy: "g", folds: 12 });
  assert.throws(tooMany, /12 folds from the 11 values of "g"/);
});

Deno.test("the held-out error weighs each row, and leaves out folds without a score", () => {
  assertClose(Object.values(meanError([1, NaN, 4], [2, 9, 1])), [2, Math.SQRT2]);
  const observed = Float64Array.of(1, 2, 3, 6), weights = Float64Array.of(1, 1, 1, 3);
  const folds = foldsOf({ rows: 4, weights, columns: [observed] }, { seed: 1, folds: 2 });
  const found = heldOutOf(
    { family: "gaussian", observed, weights },
    folds,
    Float64Array.of(2, 2, 3, 5),
  );
  assertClose([found.error, found.explained], [4 / 6, 1 - 4 / 26]);
});

Deno.test("a grid grows while its edge is best, and stops once the error rises", () => {
  const errors = (fold, paths) => giving(paths.flat().map(({ x }) => fold + (x - 7) ** 2));
  const tried = stepByStep(extending((sofar) => {
    if (sofar.length > 0 && !stillFalling(sofar, "x", "high")) return undefined;
    return overFolds({ count: 3 }, [[0, 1, 2].map((i) => ({ x: sofar.length + i }))], errors);
  }));
  assert.deepEqual(tried.map(({ score }) => score), [50, 37, 26, 17, 10, 5, 2, 1, 2]);
});

Deno.test("each path goes on from its own last fit in the same fold", () => {
  const batch = (letters, from) =>
    stepByStep(crossValidate({
      folds: { count: 4 },
      paths: letters.map((path) => [...path].map((letter) => ({ letter }))),
      *prepare(fold) {
        yield;
        return fold;
      },
      trial: (fold, { letter }, warm) => giving({ error: 0, warm: (warm ?? fold) + letter }),
    }, { from, keeps: (warm) => !warm.endsWith("z") })).ends;
  const first = batch(["ab", "c", "z", "d"], []);
  assert.deepEqual(batch(["e", "fg", "h", "i"], first).map((ends) => ends[2]), [
    "2abe",
    "2cfg",
    "2h",
    "2di",
  ]);
});
