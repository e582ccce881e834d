import assert from "node:assert/strict";
import { fit, fitEvents } from "../../src/mod.ts";
import { LOCAL_SECRET } from "../../src/run/token.ts";
import { assertRefused } from "../support/checks.ts";
import { loadTable, normalRows } from "../support/data.ts";

const wine = loadTable("wine.csv"), options = { method: "spca", scale: true, sparsity: 0.3 };
const last = async (...args) => (await Array.fromAsync(fitEvents(...args))).at(-1);
const { checkpoint } = await last(wine, options, { budget: { steps: 12 } });

Deno.test("a chunk starts, reports each step, shows the iterate and pauses", async () => {
  const events = await Array.fromAsync(
    fitEvents(wine, options, { checkpoint, budget: { steps: 3 } }),
  );
  assert.deepEqual(events[0], {
    type: "start",
    method: "spca",
    variables: wine.columns.slice(0, 13),
    step: 12,
  });
  assert.deepEqual(events.filter(({ type }) => type === "progress").map(({ step }) => step), [
    13,
    14,
    15,
  ]);
  assert.equal(events.at(-2).loadings.length, 13);
  assert.equal(events.at(-1).type, "paused");
});

Deno.test("a chunk with no budget at all still advances", async () => {
  for (const budget of [{ ms: 0 }, { steps: 0 }]) {
    assert.equal((await last(wine, options, { checkpoint, budget })).step, 13);
  }
});

Deno.test("a token names what it was not made for", async () => {
  const resume = (data, more, control) =>
    last(data, { ...options, ...more }, { checkpoint, ...control });
  const other = structuredClone(wine);
  other.rows[100][3] += 1e-9;
  await assertRefused(resume(other), "checkpoint_data_mismatch", /other data/);
  await assertRefused(
    resume(wine, { sparsity: 0.31, seed: 2 }),
    "checkpoint_options_mismatch",
    /sparsity, seed/,
  );
  await assertRefused(resume(wine, {}, { secret: "another" }), "checkpoint_invalid", /signature/);
  await assertRefused(
    resume(wine, {}, { checkpoint: checkpoint.slice(0, -9) }),
    "checkpoint_invalid",
    /cut short/,
  );
  for (const at of [4, 200, checkpoint.length - 1]) {
    const altered = checkpoint.slice(0, at) + (checkpoint[at] === "A" ? "B" : "A") +
      checkpoint.slice(at + 1);
    await assertRefused(resume(wine, {}, { checkpoint: altered }), "checkpoint_invalid", /altered/);
  }
});

Deno.test("a token resumes under a rotated secret, spelt-out defaults and another form of the data", async () => {
  const csv = [wine.columns, ...wine.rows].join("\n"), secret = `newer,${LOCAL_SECRET}`;
  const { result } = await last({ csv }, { center: true, ...options }, { checkpoint, secret });
  assert.equal(JSON.stringify(result), JSON.stringify(await fit(wine, options)));
});

Deno.test("a token does not grow with the rows, nor with the square of the columns", async () => {
  const length = async (n, p) =>
    (await last(normalRows(n, p), { components: 2, sparsity: 0.001, method: "spca" }, {
      budget: { steps: 6 },
    })).checkpoint.length;
  const base = await length(300, 50);
  assert(await length(3000, 50) < 1.5 * base);
  assert(await length(300, 250) < 6 * base);
});

Deno.test("an abort stops the fit with the signal's reason", async () => {
  const stop = new AbortController(), reason = new Error("enough"), steps = [];
  await assert.rejects(async () => {
    for await (const { step } of fitEvents(wine, {}, { signal: stop.signal })) {
      if (steps.push(step) === 5) stop.abort(reason);
    }
  }, reason);
  assert(steps.length <= 6);
  await assert.rejects(fit(wine, {}, { signal: stop.signal }), reason);
});
