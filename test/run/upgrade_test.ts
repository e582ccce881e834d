/** Checkpoints from other releases, and from this one. */
import assert from "node:assert/strict";
import { fit, fitEvents } from "../../src/mod.ts";
import { spreadEvents } from "../../src/run/spread.ts";
import { ENGINE, LOCAL_SECRET, seal, unseal } from "../../src/run/token.ts";
import { localEvents } from "../../src/fit.ts";
import { localHost } from "../../src/host.ts";
import { readData } from "../../src/table/read/mod.ts";
import { assertRefused, warningCodes } from "../support/checks.ts";
import { dataPath, loadTable } from "../support/data.ts";

const last = async (...args) => (await Array.fromAsync(fitEvents(...args))).at(-1);

/** The result is a fresh fit's, but for its steps and one warning. */
function assertRestarted(result, fresh) {
  assert.deepEqual(warningCodes(result), [...warningCodes(fresh), "checkpoint_restarted"]);
  assert.deepEqual({ ...result, steps: 0, warnings: [] }, { ...fresh, steps: 0, warnings: [] });
}

for (let engine = 1; engine <= ENGINE; engine++) {
  const file = JSON.parse(Deno.readTextFileSync(dataPath(`checkpoints/engine-${engine}.json`)));
  for (const { data = file.rows, options, phase, checkpoint, step, ...whole } of file.samples) {
    const which = `${options.method ?? "fgspca"} from engine ${file.engine} (${phase})`;
    Deno.test(`a checkpoint of ${which} ends as a fresh fit does`, async () => {
      const events = await Array.fromAsync(fitEvents(data, options, { checkpoint }));
      const { result } = events.at(-1), fresh = await fit(data, options);
      assert.equal(events[0].step, step);
      if (file.engine < ENGINE) return assertRestarted(result, fresh);
      // A failure here means that ENGINE has to be raised.
      assert.deepEqual([result.steps, result.objective], [whole.steps, whole.objective]);
      assert.equal(JSON.stringify(result), JSON.stringify(fresh));
    });
  }
}

const wine = loadTable("wine.csv"), options = { scale: true }, fresh = await fit(wine, options);

/** The token as it looks to a release that is `by` engines behind the one that it is given to now. */
async function shifted(token, by) {
  const move = (saved) =>
    saved && { ...saved, engine: saved.engine + by, newer: move(saved.newer) };
  const opened = await unseal(token, [LOCAL_SECRET]);
  return await seal(move(opened), [LOCAL_SECRET]);
}

/** Runs each chunk on the newer release or on the one before it, as `onOlder` says. */
async function mixed(onOlder) {
  const budget = { steps: Math.ceil(fresh.steps / 6) };
  for (let chunk = 0, checkpoint;; chunk++) {
    const lag = Number(onOlder(chunk));
    const event = await last(wine, options, {
      checkpoint: checkpoint && await shifted(checkpoint, lag),
      budget,
    });
    if (event.result) return { result: event.result, chunks: chunk + 1 };
    assert(chunk < 30, "the fit does not end");
    checkpoint = await shifted(event.checkpoint, -lag);
  }
}

Deno.test("a fit whose chunks alternate between two releases loses none of the newer's steps", async () => {
  const { result, chunks } = await mixed((chunk) => chunk % 2 === 1);
  assert.deepEqual(result, fresh);
  assert(chunks <= 11);
  assertRestarted((await mixed((chunk) => chunk % 3 !== 2)).result, fresh);
});

Deno.test("after a rollback the older release ends the fit by itself", async () => {
  assertRestarted((await mixed((chunk) => chunk >= 2)).result, fresh);
});

Deno.test("a spread fit whose parts reach another release goes on as a whole", async () => {
  const table = await readData(wine, localHost), secrets = [LOCAL_SECRET];
  let refused = 0;
  async function* run({ split, ...leg }) {
    if (leg.part !== undefined) {
      leg.checkpoint = await shifted(leg.checkpoint, 1);
      refused++;
    }
    yield* localEvents({ table, options, secrets, ...leg }, { split, watch: false });
  }
  assert.deepEqual((await Array.fromAsync(spreadEvents(run, 2, {}))).at(-1).result, fresh);
  assert(refused > 0);
});

Deno.test("a token is bound to the numbers, and not to what the reader said of them", async () => {
  const csv = [wine.columns, ...wine.rows].map((row) => row.join(";")).join("\n");
  const { checkpoint } = await last({ csv }, options, { budget: { steps: 20 } });
  assert.deepEqual((await last(wine, options, { checkpoint })).result, fresh);
  const other = { ...wine, rows: wine.rows.slice(1) }, newer = await shifted(checkpoint, 1);
  await assertRefused(
    last(other, options, { checkpoint: newer }),
    "checkpoint_data_mismatch",
    /other/,
  );
});
