import assert from "node:assert/strict";
import { localEvents } from "../../src/fit.ts";
import { localHost } from "../../src/host.ts";
import { fit } from "../../src/mod.ts";
import { spreadEvents } from "../../src/run/spread.ts";
import { readData } from "../../src/table/read/mod.ts";
import { assertRefused } from "../support/checks.ts";
import { loadTable } from "../support/data.ts";

const data = loadTable("diabetes.csv"), table = await readData(data, localHost);
const runner = (options, steps) => ({ split, ...leg }) =>
  localEvents({ table, options, secrets: ["s"], ...leg }, { split, budget: { steps } });
const last = async (events) => (await Array.fromAsync(events)).at(-1);

const OPTIONS = [
  {
    scale: true,
    components: 2,
    grid: { sparsity: [0.01, 0.05], grouping: [0.001, 0.01], tau: [0.05] },
  },
  { method: "spca", scale: true, nonzeros: [3, 2] },
  { method: "nnfsg", target: "progression", scale: true, grouping: 0, tau: 1, folds: 3 },
  { method: "pcr", target: "progression" },
];

Deno.test("a spread fit gives the bytes of a serial one, in chunks or not", async () => {
  for (const options of OPTIONS) {
    const serial = JSON.stringify(await fit(data, options));
    for (const [lanes, steps] of [[2, undefined], [3, 40]]) {
      const events = await Array.fromAsync(spreadEvents(runner(options, steps), lanes, {}));
      assert.equal(JSON.stringify(events.at(-1).result), serial);
      assert(events.some(({ parts }) => parts > 1));
      const reported = events.filter(({ type }) => type === "progress").map(({ step }) => step);
      assert(reported.every((step, i) => i === 0 || step > reported[i - 1]));
    }
  }
});

Deno.test("a fit can be joined part way, and spread from the middle of a serial run", async () => {
  const [options] = OPTIONS, run = runner(options), serial = await fit(data, options);
  const { checkpoint } = await last(run({ split: true }));
  const first = await last(run({ checkpoint, part: 0 }));
  const rest = await last(run({ checkpoint, join: [first.checkpoint], split: true }));
  assert.equal(rest.parts, 3);
  assert.deepEqual((await last(run({ checkpoint: rest.checkpoint }))).result, serial);
  const middle = await last(runner(options, 50)({}));
  assert.deepEqual((await last(spreadEvents(run, 2, middle))).result, serial);
});

Deno.test("parts that are unfinished, out of order or not there are refused", async () => {
  const [options] = OPTIONS,
    run = runner(options),
    { checkpoint } = await last(run({ split: true }));
  const second = await last(run({ checkpoint, part: 1 }));
  const unfinished = await last(runner(options, 1)({ checkpoint, part: 0 }));
  for (const token of [second.checkpoint, unfinished.checkpoint, checkpoint]) {
    await assertRefused(last(run({ checkpoint, join: [token] })), "invalid_part", /Token 0/);
  }
  await assertRefused(last(run({ checkpoint, part: 4 })), "invalid_part", /0 to 3/);
  await assertRefused(last(run({ part: 0 })), "invalid_part", /with the checkpoint/);
});
