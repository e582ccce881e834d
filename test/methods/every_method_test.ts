/** What the result promises, whatever the method: a new one is tested here once it is registered. */
import assert from "node:assert/strict";
import { Random } from "../../src/linalg/random.ts";
import { fit, InputError } from "../../src/mod.ts";
import { assertClose, assertResumes } from "../support/checks.ts";
import { blockRows, everyMethod } from "../support/mixed_fits.ts";

const RUNS = 15;
const rows = blockRows(40, 9);
const weightsOf = (result) => result.coefficients ?? result.loadings;

function assertWellFormed(result) {
  assert.deepEqual(JSON.parse(JSON.stringify(result)), result);
  assert.equal(weightsOf(result).length, result.variables.length);
  result.loadings?.[0].forEach((_, c) => {
    const length = Math.hypot(...result.loadings.map((row) => row[c]));
    if (length > 0) assertClose(length, 1);
  });
  const shares = result.adjustedVariance ?? [];
  assert(shares.every((share) => share >= 0) && shares.reduce((a, b) => a + b, 0) <= 1 + 1e-9);
}

/** A few rows whose columns may be constant, repeated, nearly empty, or in wild units. */
function awkwardRows(random) {
  const pick = (items) => items[Math.floor(random.uniform() * items.length)];
  const n = pick([1, 2, 3, 4, 6, 12]), columns = [];
  for (let j = pick([1, 2, 3, 5, 15]); j > 0; j--) {
    const unit = pick([1, 1, 1, 1, 1e-7, 1e7]), earlier = pick(columns);
    const cell = pick([
      () => unit * random.normal(),
      () => unit * random.normal(),
      () => 1e6 + random.normal(),
      () => pick([0, 1]),
      (i) => Number(i === 0),
      () => unit,
      (i) => earlier?.[i] ?? 0,
    ]);
    columns.push(Array.from({ length: n }, (_, i) => cell(i)));
  }
  return Array.from({ length: n }, (_, i) => columns.map((column) => column[i]));
}

for (const options of everyMethod) {
  Deno.test(`${options.method}: a tuned fit resumes exactly, and restarts where it ended`, async () => {
    const { result } = await assertResumes(rows, options, { chunks: 6 });
    assertWellFormed(result);
    assert(result.converged);
    const again = await fit(rows, { ...result.options, start: result });
    assert.equal(again.tuning, undefined);
    assertClose(weightsOf(again), weightsOf(result), 1e-3);
  });

  Deno.test(`${options.method}: an awkward table gives a whole result or a clear refusal`, async () => {
    let fitted = 0;
    for (let seed = 0; seed < RUNS; seed++) {
      const random = Random.stream(seed, 3), table = awkwardRows(random);
      const more = { scale: random.uniform() < 0.4, center: random.uniform() < 0.8 };
      if ("components" in options && random.uniform() < 0.5) more.components = undefined;
      if ("nonzeros" in options) more.nonzeros = 1;
      try {
        assertWellFormed(await fit(table, { ...options, ...more }));
        fitted++;
      } catch (error) {
        if (!(error instanceof InputError)) throw new Error(`seed ${seed}`, { cause: error });
      }
    }
    assert(fitted >= RUNS / 5, `only ${fitted} were fitted`);
  });
}
