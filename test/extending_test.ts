/** The loss, penalty and method that docs/architecture.md adds work as they stand there. */
import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { localHost } from "../src/host.ts";
import { UNBOUNDED } from "../src/methods/method.ts";
import { plan, prepare } from "../src/methods/plan.ts";
import { fit } from "../src/mod.ts";
import { outputOf } from "../src/solver/compose.ts";
import { readData } from "../src/table/read/mod.ts";
import { complete } from "../src/work.ts";
import { assertClose } from "./support/checks.ts";
import { root } from "./support/data.ts";
import { blockRows } from "./support/mixed_fits.ts";

const IMPORTS = {
  "data/regression": "inputUnits, regressionOf",
  "linalg/matrix": "asColumn, matrix",
  "linalg/vector": "distance, dot, maxAbs, nonzeroCount",
  "methods/method": "defineMethod",
  "methods/options": "amount, commonOptions, regressionOptions",
  "methods/regression": "regressionFields",
  "optim/descent": "descend",
  "solver/compose": "run, sequence",
};

Deno.test("the manual's new method is least squares at level 0.5, and keeps to its bound", async () => {
  const blocks = Deno.readTextFileSync(`${root}docs/architecture.md`).matchAll(
    /^```ts\n([^]*?)^```/gm,
  );
  const code = [
    `import * as z from "${import.meta.resolve("zod")}";`,
    ...Object.entries(IMPORTS).map(([path, names]) =>
      `import { ${names} } from "${pathToFileURL(`${root}src/${path}.ts`)}";`
    ),
    ...Array.from(blocks, ([, text]) => text),
  ].join("\n");
  const { expectile: method } = await import(
    `data:application/typescript,${encodeURIComponent(code)}`
  );
  const rows = blockRows(60, 6), table = await readData(rows, localHost);
  function fitted(given) {
    const request = { method, options: method.options.parse({ target: "V1", ...given }) };
    return complete(outputOf(complete(plan(complete(prepare(table, request)), UNBOUNDED))));
  }
  const exact = await fit(rows, { method: "pcr", target: "V1", components: 5 });
  assertClose(fitted({ level: 0.5, bound: 9 }).coefficients, exact.coefficients, 1e-5);
  const { coefficients, ending } = fitted({ level: 0.9, bound: 0.1 });
  assert.deepEqual([ending, Math.max(...coefficients.map(Math.abs))], ["converged", 0.1]);
});
