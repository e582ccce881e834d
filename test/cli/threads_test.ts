import assert from "node:assert/strict";
import { Random } from "../../src/linalg/random.ts";
import { fit } from "../../src/mod.ts";
import { root } from "../support/data.ts";
import { blockRows } from "../support/mixed_fits.ts";

async function printed(text, flags) {
  const path = Deno.makeTempFileSync();
  try {
    Deno.writeTextFileSync(path, text);
    const args = [
      "run",
      "-A",
      "--no-check",
      `${root}src/cli/main.ts`,
      "fit",
      path,
      "--json",
      ...flags,
    ];
    const { stdout, stderr, success } = await new Deno.Command(Deno.execPath(), { args }).output();
    assert(success, new TextDecoder().decode(stderr));
    return new TextDecoder().decode(stdout).trim();
  } finally {
    Deno.removeSync(path);
  }
}

Deno.test("a table in shared memory gives the library's bytes on any number of threads", async () => {
  // Columns far from zero are shifted by each thread as it goes.
  const rows = blockRows(501, 403).map((row) =>
    row.map((x, j) => Number((j % 7 === 3 ? x + 5000 : x).toFixed(2)))
  );
  const csv = [rows[0].map((_, j) => `x${j}`), ...rows].join("\n");
  for (
    const options of [{ method: "pca", components: 12 }, { method: "pcr", target: "x0", folds: 12 }]
  ) {
    const flags = Object.entries(options).map(([name, value]) => `--${name}=${value}`);
    assert.equal(
      await printed(csv, [...flags, "--jobs=3"]),
      JSON.stringify(await fit({ csv }, options)),
    );
  }
});

Deno.test("so does one that is large enough for products in single precision", async () => {
  const random = new Random(1), cell = (_, j) => Math.round((20 + 200 / (1 + j)) * random.normal());
  const rows = Array.from({ length: 1101 }, () => Array.from({ length: 1002 }, cell));
  const csv = [rows[0].map((_, j) => `x${j}`), ...rows].join("\n");
  assert.equal(
    await printed(csv, ["--method=pca", "--components=12", "--jobs=3"]),
    JSON.stringify(await fit({ csv }, { method: "pca", components: 12 })),
  );
});

Deno.test("so does a sparse one", async () => {
  const random = new Random(1), lines = [], [n, p] = [20_001, 500];
  for (let j = 1; j <= p; j++) {
    for (let i = 1; i <= n; i += 1 + Math.floor(60 * random.uniform())) {
      lines.push(`${i} ${j} ${1 + i * j % 5}`);
    }
  }
  const text = `%%MatrixMarket matrix coordinate integer general\n${n} ${p} ${lines.length}\n${
    lines.join("\n")
  }\n`;
  const whole = await fit({ file: new TextEncoder().encode(text) }, {
    method: "pca",
    components: 3,
  });
  assert.equal(
    await printed(text, ["--method=pca", "--components=3", "--jobs=2"]),
    JSON.stringify(whole),
  );
});
