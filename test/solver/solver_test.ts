import assert from "node:assert/strict";
import { symmetricEigen } from "../../src/linalg/eigen.ts";
import { fromRows, identity, toRows } from "../../src/linalg/matrix.ts";
import { cross, multiply } from "../../src/linalg/products.ts";
import { leadingEigen } from "../../src/optim/leading_eigen.ts";
import { decode, encode } from "../../src/run/codec.ts";
import { bestOf, mapped, run, sequence } from "../../src/solver/compose.ts";
import { iterate } from "../../src/solver/iterate.ts";
import { crossValidate } from "../../src/tuning/cross_validate.ts";
import { lowest, search } from "../../src/tuning/search.ts";
import { assertClose } from "../support/checks.ts";
import { foldOf, normalRows } from "../support/data.ts";

/** Runs a solver, and if `cut`, reopens it from its encoded state before every step. */
function drive(solver, { cut = false, onFork = () => {} } = {}) {
  for (let cursor = solver.open(), steps = 0;; steps++) {
    if (cut) cursor = solver.open(decode(encode({ saved: cursor.save() })).saved);
    const step = cursor.step();
    let next = step.next();
    while (!next.done) next = step.next(next.value && onFork(next.value));
    if ("output" in next.value) return { output: next.value.output, steps };
  }
}

/** Heron's iteration for √a. */
const root = (a, maxSteps = 50) =>
  iterate({
    phase: "root",
    tolerance: 1e-12,
    maxSteps,
    start: () => ({ objective: a + 1, change: Infinity }),
    step: ({ objective: x }) => ({ objective: (x + a / x) / 2, change: Math.abs(x * x - a) / a }),
  });
const rootOf = (a) => mapped(root(a), ({ state }) => state.objective);

const nested = search("test", [{ a: 81 }, { a: 16 }, { a: 625 }], ({ a }) =>
  sequence(function* () {
    const first = yield* run(rootOf(a));
    yield;
    const fit = yield* run(bestOf(3, (i) => rootOf(first + (i - 1) ** 2), (x) => x));
    return { fit, score: fit };
  }));

Deno.test("nested solvers give the same output and step count when cut at every step", () => {
  const whole = drive(nested);
  assertClose(whole.output.fit, 2);
  assert.deepEqual(whole.output.tuning.choice.values, { a: 16 });
  assert.deepEqual(drive(nested, { cut: true }), whole);
});

Deno.test("parts that run elsewhere give the same output", () => {
  const onFork = ({ count, part }) =>
    Array.from({ length: count }, (_, i) => drive(part(i)).output);
  assert.deepEqual(drive(nested, { onFork }), { output: drive(nested).output, steps: 0 });
});

Deno.test("an iteration names its ending and keeps its last good state", () => {
  assert.equal(drive(root(1e6, 3)).output.ending, "step_limit");
  const { output } = drive(iterate({
    phase: "test",
    tolerance: 0,
    maxSteps: 99,
    start: () => ({ objective: 10, change: 1 }),
    step: ({ objective }) => ({ objective: objective * 1e100, change: 1 }),
  }));
  assert.equal(output.ending, "not_finite");
  assertClose(output.state.objective / 1e301, 1);
});

Deno.test("a search prefers a lower tier to a lower score", () => {
  const tiered = search(
    "test",
    [{ a: 1 }, { a: 4 }, { a: 9 }],
    ({ a }) => mapped(rootOf(a), (x) => ({ fit: a, score: x, tier: a === 1 ? 1 : 0 })),
  );
  assert.equal(drive(tiered).output.fit, 4);
});

Deno.test("folds split the rows evenly, by the seed", () => {
  const tests = [0, 1, 2].map((i) => [...foldOf(11, 3, 5, i).test]);
  assert.deepEqual(tests.flat().sort((a, b) => a - b), [...Array(11).keys()]);
  assert.deepEqual(tests.map((rows) => rows.length), [4, 4, 3]);
  assert.notDeepEqual([...foldOf(11, 3, 6, 0).test], tests[0]);
});

Deno.test("cross-validation warms each path, and averages over the folds that gave an error", () => {
  const solver = crossValidate({
    folds: { count: 3 },
    paths: [[{ a: 9 }, { a: 4 }], [{ a: 1 }]],
    *prepare(fold) {
      yield;
      return 3 - fold;
    },
    trial: (size, { a }, warm = 0) =>
      mapped(rootOf(a), (x) => ({ error: size === 3 ? NaN : x + warm, warm: 10 })),
  }, { from: [], keeps: () => false });
  const { output: { candidates: output } } = drive(solver, { cut: true });
  assertClose(output.map(({ score }) => score), [3, 12, 1]);
  assert.equal(lowest(output), 2);
});

Deno.test("leading eigenpairs match the full decomposition, at full rank and low", () => {
  for (const n of [200, 3]) {
    const s = cross(fromRows(normalRows(n, 60)));
    const { output } = drive(
      leadingEigen({ size: 60, cost: 3600, times: (b) => multiply(s, b) }, 5, 1e-10),
    );
    assert.equal(output.ending, "converged");
    assertClose(output.values, symmetricEigen(s).values.slice(0, 5));
    assertClose(toRows(cross(output.vectors)), toRows(identity(5)), 1e-12);
    const scaled = output.vectors.data.map((v, i) => v * output.values[Math.floor(i / 60)]);
    assertClose(multiply(s, output.vectors).data, scaled, 1e-7);
  }
});

Deno.test("every copy of a repeated eigenvalue is found, and a cut cycle resumes to the same bits", () => {
  const diagonal = (values, cost = values.length) => ({
    size: values.length,
    cost,
    times: (b) => ({ ...b, data: b.data.map((x, i) => x * values[i % b.rows]) }),
  });
  for (const tail of [() => 1, (j) => 3 / Math.sqrt(j), () => 0]) {
    const values = Array.from({ length: 200 }, (_, j) => j < 5 ? 4 : tail(j));
    const { output } = drive(leadingEigen(diagonal(values), 7, 1e-9));
    assertClose(output.values, values.slice(0, 7));
    assertClose(toRows(cross(output.vectors)), toRows(identity(7)), 1e-12);
  }
  const slow = diagonal(Array.from({ length: 300 }, (_, j) => 1 / (1 + j / 50)), 2e7);
  const whole = drive(leadingEigen(slow, 6, 1e-9));
  assertClose(whole.output.values, [0, 1, 2, 3, 4, 5].map((j) => 1 / (1 + j / 50)));
  assert.deepEqual(drive(leadingEigen(slow, 6, 1e-9), { cut: true }), whole);
});

Deno.test("rough products find the pairs, and exact ones finish only if they must", () => {
  const values = Array.from({ length: 400 }, (_, j) => 1 / (1 + j / 10));
  const times = (b) => ({ ...b, data: b.data.map((x, i) => x * values[i % b.rows]) });
  for (const [error, mostExact] of [[1e-9, 2], [1e-5, 80]]) {
    let vectors = 0;
    const exact = { size: 400, cost: 2e7, times: (b) => (vectors += b.cols, times(b)) };
    // A symmetric error, which joins each entry to the one as far from the other end.
    const blurred = (b) => (x, i) => x + error * b.data[i + 399 - 2 * (i % 400)];
    const rough = { ...exact, times: (b) => ({ ...b, data: times(b).data.map(blurred(b)) }) };
    const whole = drive(leadingEigen(exact, 6, 1e-7, 100, rough)), { output } = whole;
    assert(vectors <= mostExact, `${vectors} exact products`);
    const wanted = output.vectors.data.map((v, i) => v * output.values[Math.floor(i / 400)]);
    assertClose(times(output.vectors).data, wanted, 1e-7);
    assertClose(output.values, values.slice(0, 6));
    assert.deepEqual(drive(leadingEigen(exact, 6, 1e-7, 100, rough), { cut: true }), whole);
  }
});

Deno.test("the codec keeps every bit, and refuses what is not plain data", () => {
  const value = {
    a: [NaN, -0, -Infinity, 0.1],
    b: Float64Array.of(1, NaN).subarray(1),
    c: new Int8Array(3),
  };
  assert.deepEqual(decode(encode(value)), value);
  assert.throws(() => encode({ a: new Map() }), /plain data/);
});
