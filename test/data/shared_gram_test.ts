import assert from "node:assert/strict";
import { rowMatrixOf } from "../../src/data/data_matrix.ts";
import { adoptGrams, keepPrepared, sharedGrams } from "../../src/data/gram_cache.ts";
import { sharedMemories, shareMemories } from "../../src/linalg/arena.ts";
import { identity } from "../../src/linalg/matrix.ts";
import { Resident } from "../../src/linalg/products.ts";
import { Random } from "../../src/linalg/random.ts";
import { range } from "../../src/linalg/vector.ts";
import { datasetOf } from "../../src/table/dataset.ts";
import { complete } from "../../src/work.ts";

Deno.test("another thread's copy of a table takes over its Gram matrix, and no other", () => {
  shareMemories(() => {});
  Resident.threads = 3;
  const random = new Random(1), rows = 150;
  const columns = range(121).map((j) => (
    { name: `x${j}`, kind: "number", values: new Float64Array(rows).map(() => random.normal()) }
  ));
  const table = { rows, columns }, copy = structuredClone(table);
  function product(of, ignored) {
    const data = complete(datasetOf(of, { ignore: [ignored] }));
    const x = complete(rowMatrixOf(data, { center: true, scale: true }));
    return complete(x.covariance()).times(identity(120, 20));
  }
  keepPrepared(table, 0);
  const first = product(table, "x5");
  adoptGrams(copy, sharedGrams(table), 2);
  assert.deepEqual(product(copy, "x5"), first);
  assert.equal(sharedMemories.length, 1);
  assert.notDeepEqual(product(copy, "x6"), first);
  assert.equal(sharedMemories.length, 2);
});
