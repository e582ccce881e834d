/** Writes this engine's samples to fixtures/checkpoints: each method's tokens from start to end. */
import { fit, fitEvents } from "../src/mod.ts";
import { ENGINE } from "../src/run/token.ts";
import { blockRows, everyMethod } from "../test/support/mixed_fits.ts";

const rows = blockRows(20, 8).map((row) => row.map((x) => Number(x.toFixed(2))));
const samples: object[] = [];
for (const options of everyMethod) {
  const { steps, objective } = await fit(rows, options);
  for (const step of new Set([1, Math.ceil(steps / 3), Math.floor(2 * steps / 3), steps - 1])) {
    let phase = "";
    for await (const event of fitEvents(rows, options, { budget: { steps: step } })) {
      if (event.type === "progress") phase = `${event.phase}, step ${step}`;
      if (event.type !== "paused") continue;
      samples.push({ options, phase, step, steps, objective, checkpoint: event.checkpoint });
    }
  }
}
const path = new URL(`../fixtures/checkpoints/engine-${ENGINE}.json`, import.meta.url);
Deno.writeTextFileSync(path, `${JSON.stringify({ engine: ENGINE, rows, samples })}\n`);
