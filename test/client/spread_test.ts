import assert from "node:assert/strict";
import { remoteEvents, remoteFit } from "../../src/client/mod.ts";
import { fit } from "../../src/mod.ts";
import { assertProblem, assertSameBytes, instance, listening } from "../functions/support.ts";
import { blockRows } from "../support/mixed_fits.ts";

const rows = blockRows(420, 10);
const options = {
  method: "nnfsg",
  target: "V1",
  grid: { sparsity: [0.01, 0.1], grouping: [0, 0.1] },
};
const local = await fit(rows, options);
const partsIn = ({ log }) => log.filter(({ part }) => part !== undefined).length;

Deno.test("several instances share the folds, and the result is the serial one", async () => {
  await using first = listening();
  await using second = listening();
  const events = await Array.fromAsync(remoteEvents([first.url, second.url], rows, options));
  assertSameBytes(events.at(-1).result, local);
  assert(partsIn(first) > 0 && partsIn(second) > 0);
  const steps = events.filter(({ type }) => type === "progress").map(({ step }) => step);
  assert(steps.every((step, i) => i === 0 || step > steps[i - 1]));
  assert.equal(steps.at(-1), local.steps);
  const { checkpoint } = events.findLast(({ type }) => type === "paused");
  assertSameBytes(await remoteFit(first.url, rows, options, { checkpoint }), local);
});

Deno.test("one balanced address runs jobs at once, though its streams are cut", async () => {
  const behind = [instance(), instance(), instance()];
  let count = 0;
  await using balancer = listening({}, async (request) => {
    const turn = count++, response = await behind[turn % 3].app.fetch(request);
    if (turn % 4 !== 1 || !response.ok) return response;
    // A token that came mid-chunk, and then nothing.
    const text = (await response.text()).replace("event: paused", "event: checkpoint");
    return new Response(text, response);
  });
  const budget = { steps: Math.ceil(local.steps / 15) };
  assertSameBytes(await remoteFit(balancer.url, rows, options, { jobs: 3, budget }), local);
  assert(behind.every((one) => partsIn(one) > 0 && one.faults.length === 0));
  await assert.rejects(remoteFit(balancer.url, rows, options, { jobs: 0 }), /jobs cannot be 0/);
});

Deno.test("parts work as plain JSON requests, and only with their own fit", async () => {
  const send = (more) => instance().chunk({ data: { rows }, options, ...more });
  const { checkpoint, parts } = await send({ split: true }), join = [];
  for (let part = 0; part < parts; part++) {
    const reply = await send({ checkpoint, part });
    assert.equal(reply.finished, true);
    join.push(reply.checkpoint);
  }
  assertSameBytes((await send({ checkpoint, join })).result, local);
  for (
    const wrong of [{ part: 0 }, { checkpoint, part: parts }, {
      checkpoint,
      join: join.toReversed(),
    }]
  ) {
    await assertProblem(
      instance().postJson({ data: { rows }, options, ...wrong }),
      400,
      "invalid_part",
    );
  }
  const small = instance({ limits: { MAX_TOKEN_BYTES: checkpoint.length + 10 } });
  await assertProblem(small.post({ data: { rows }, options, checkpoint, join }), 413, "too_large");
});
