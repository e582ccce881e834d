/** Assertions that many tests share. */
import assert from "node:assert/strict";
import { Random } from "../../src/linalg/random.ts";
import { fit, fitEvents, InputError } from "../../src/mod.ts";

/** Numbers, or nested lists of them, agree within an absolute tolerance. */
export function assertClose(actual, expected, tolerance = 1e-9, where = "value") {
  if (typeof expected === "number") {
    const close = typeof actual === "number" && Math.abs(actual - expected) <= tolerance;
    return assert(close, `${where} is ${actual}, not ${expected}`);
  }
  assert.equal(actual.length, expected.length, `length of ${where}`);
  for (let i = 0; i < expected.length; i++) {
    assertClose(actual[i], expected[i], tolerance, `${where}[${i}]`);
  }
}

/** The promise fails with an `InputError` of that code, whose message matches. */
export async function assertRefused(promise, code, pattern) {
  await assert.rejects(promise, (error) => {
    assert(error instanceof InputError, error.stack);
    assert.equal(error.code, code, error.message);
    assert.match(error.message, pattern);
    return true;
  });
}

export const warningCodes = (result) => result.warnings.map(({ code }) => code);

/** Fits a reference case, checks what it promises, and returns the result. */
export async function assertCase(reference, more = {}) {
  const result = await fit(reference.load(), { ...reference.options, ...more });
  const { objectiveAtMost: most, varianceAtLeast: least, same = {} } = reference;
  assert(result.converged);
  if (most) {
    assert(result.objective <= most + 1e-5 * Math.abs(most), `${result.objective} > ${most}`);
  }
  if (least) assert(result.adjustedVariance[0] >= least - 1e-9, `${result.adjustedVariance[0]}`);
  for (const [field, expected] of Object.entries(same)) {
    assertClose(result[field], expected, 1e-4 * Math.max(...expected.flat().map(Math.abs)), field);
  }
  return result;
}

/**
 * Cuts a fit at random steps into about `chunks` chunks, resumes each from its token alone, and
 * expects the bytes of an unbroken run. Returns the result and the length of the longest token.
 */
export async function assertResumes(data, options, { seed = 1, chunks = 12 } = {}) {
  const whole = await fit(data, options), random = Random.stream(seed, 7);
  let checkpoint, result, longest = 0, reached = 0;
  for (let chunk = 0; !result; chunk++) {
    // The first chunks are single steps, so that start-up is cut too.
    const steps = chunk < 3 ? 1 : Math.ceil(random.uniform() * 2 * whole.steps / chunks);
    for await (const event of fitEvents(data, options, { checkpoint, budget: { steps } })) {
      if (event.type === "start") assert.equal(event.step, reached);
      if (event.type === "result") result = event.result;
      if (event.type !== "paused") continue;
      assert.equal(event.step, reached += steps);
      checkpoint = event.checkpoint;
      longest = Math.max(longest, checkpoint.length);
    }
  }
  assert.equal(JSON.stringify(result), JSON.stringify(whole));
  return { result, longest };
}

/** The objectives that a fit reports, one list to each run and phase. */
export async function objectivesByRun(data, options) {
  const runs = new Map();
  for await (const event of fitEvents(data, options)) {
    if (event.type !== "progress" || event.objective === null) continue;
    const key = `${event.run}: ${event.phase}`;
    runs.set(key, [...runs.get(key) ?? [], event.objective]);
  }
  return runs;
}
