/** Writes this engine's samples to fixtures/checkpoints: each method's token from half-way. */
import { fit, fitEvents } from "../src/mod.ts";
import { ENGINE } from "../src/run/token.ts";
import { blockRows, everyMethod } from "../test/support/mixed_fits.ts";

const rows = blockRows(20, 8).map((row) => row.map((x) => Number(x.toFixed(2))));
const samples: object[] = [];
for (const options of everyMethod) {
  const { steps, objective } = await fit(rows, options);
  for await (const event of fitEvents(rows, options, { budget: { steps: steps >> 1 } })) {
    if (event.type !== "paused") continue;
    samples.push({ options, steps, objective, checkpoint: event.checkpoint });
  }
}
const path = new URL(`../fixtures/checkpoints/engine-${ENGINE}.json`, import.meta.url);
Deno.writeTextFileSync(path, `${JSON.stringify({ engine: ENGINE, rows, samples })}\n`);
