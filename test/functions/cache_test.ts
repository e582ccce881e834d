import assert from "node:assert/strict";
import { TableCache } from "../../functions/cache.ts";
import { tableBytes } from "../../functions/http/limits.ts";
import { localHost } from "../../src/host.ts";
import { fit } from "../../src/mod.ts";
import { datasetOf } from "../../src/table/dataset.ts";
import { rowMatrixOf } from "../../src/data/data_matrix.ts";
import { keepPrepared, preparedBytes } from "../../src/data/gram_cache.ts";
import { readData } from "../../src/table/read/mod.ts";
import { complete } from "../../src/work.ts";
import { normalRows } from "../support/data.ts";
import { assertProblem, assertSameBytes, instance, rows, SPCA } from "./support.ts";

const first = { data: { rows }, options: SPCA, budget: { steps: 2 } };

Deno.test("a later chunk may leave out its data; an instance that lacks it says so", async () => {
  const { chunk, log } = instance(), { checkpoint } = await chunk(first);
  const later = { options: SPCA, checkpoint };
  assertSameBytes((await chunk(later)).result, await fit(rows, SPCA));
  assert.equal(log.at(-1).cached, true);
  await assertProblem(instance().post(later), 409, "data_required");

  const uncached = instance({ limits: { MAX_CACHE_BYTES: 0 } });
  await uncached.chunk(first);
  await assertProblem(uncached.post(later), 409, "data_required");
});

Deno.test("one API key cannot reach another's data, even with its token", async () => {
  const { chunk, post } = instance({ apiKeys: ["ann", "bob"] });
  const as = (key) => ({ headers: { authorization: `Bearer ${key}` } });
  const later = { options: SPCA, checkpoint: (await chunk(first, as("ann"))).checkpoint };
  await assertProblem(post(later, as("bob")), 409, "data_required");
  assert.equal((await chunk(later, as("ann"))).status, "done");
});

Deno.test("fits that share a cached table each get their own answer", async () => {
  const { chunk } = instance();
  const variants = [{}, { scale: true }, { center: false }, { ignore: ["V7"] }, { ignore: ["V8"] }];
  for (const table of [rows, normalRows(30, 50)]) {
    for (const variant of variants) {
      const options = { ...SPCA, ...variant }, request = { data: { rows: table }, options };
      let reply = {};
      while (!reply.result) {
        reply = await chunk({ ...request, budget: { steps: 4 }, checkpoint: reply.checkpoint });
      }
      assertSameBytes(reply.result, await fit(table, options));
    }
  }
});

Deno.test("the cache forgets the least recently used table first, and any after two minutes", async () => {
  const table = await readData(rows, localHost), cache = new TableCache(2 * tableBytes(table));
  for (const digest of ["a", "b", "a", "c"]) cache.put(0, digest, table);
  const held = () => ["a", "b", "c"].filter((digest) => cache.get(0, digest));
  assert.deepEqual(held(), ["a", "c"]);
  cache.shrink(tableBytes(table));
  cache.expire();
  assert.deepEqual(held(), ["c"]);
  cache.expire(performance.now() + 121_000);
  assert.deepEqual(held(), []);
});

Deno.test("a Gram matrix is kept only where asked for, by its rows, and within a bound", async () => {
  const table = await readData(normalRows(30, 2), localHost),
    data = complete(datasetOf(table, {}));
  const keptAfter = (...rows) => {
    const weights = new Float64Array(30).map((_, i) => Number(rows.includes(i)));
    complete(complete(rowMatrixOf({ ...data, weights }, { center: true })).covariance());
    return preparedBytes(table);
  };
  assert.equal(keptAfter(0, 1, 2), 0);
  keepPrepared(table, 330_000);
  const one = keptAfter(0, 1, 2);
  assert(one > 0);
  assert.equal(keptAfter(0, 1, 2), one);
  assert.equal(keptAfter(0, 1, 3), 2 * one);
  assert.equal(keptAfter(0, 1, 4), 2 * one);
});
