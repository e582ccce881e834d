/** Checkpoints that releases have made. A failure here means that `ENGINE` has to be raised. */
import assert from "node:assert/strict";
import { fit, fitEvents } from "../../src/mod.ts";
import { ENGINE } from "../../src/run/token.ts";
import { warningCodes } from "../support/checks.ts";
import { dataPath } from "../support/data.ts";

for (let engine = 1; engine <= ENGINE; engine++) {
  const path = dataPath(`checkpoints/engine-${engine}.json`);
  const { rows, samples } = JSON.parse(Deno.readTextFileSync(path));
  for (const { options, checkpoint, steps, objective } of samples) {
    Deno.test(`a checkpoint of ${options.method} from engine ${engine} resumes`, async () => {
      const events = await Array.fromAsync(fitEvents(rows, options, { checkpoint }));
      const { result } = events.at(-1);
      assert.equal(events[0].step, steps >> 1);
      if (engine < ENGINE) return assert(warningCodes(result).includes("checkpoint_restarted"));
      assert.deepEqual([result.steps, result.objective], [steps, objective]);
      assert.equal(JSON.stringify(result), JSON.stringify(await fit(rows, options)));
    });
  }
}
