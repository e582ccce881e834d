import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { takeFiles } from "../../src/cli/moments.ts";
import { readTables } from "../../src/cli/table.ts";
import { Random } from "../../src/linalg/random.ts";
import { fit, predict } from "../../src/mod.ts";
import { MomentsOfParts } from "../../src/table/moments.ts";
import { assertClose, assertRefused, warningCodes } from "../support/checks.ts";
import { runCli } from "../support/processes.ts";
import { fixture } from "./support.ts";

async function withFiles(files, use) {
  const folder = Deno.makeTempDirSync(), paths = files.map((_, i) => `${folder}/${i}`);
  try {
    files.forEach((file, i) =>
      Deno.writeFileSync(paths[i], typeof file === "string" ? new TextEncoder().encode(file) : file)
    );
    return await use(paths);
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}

function momentsOf(files, options = {}, reading = {}) {
  return withFiles(files, async (paths) => {
    const parts = new MomentsOfParts(options);
    await takeFiles(parts, paths, reading);
    const moments = parts.finish();
    return [
      { ...moments, covariance: moments.covariance.map((row) => [...row]) },
      warningCodes(parts),
    ];
  });
}

/** By the textbook's two passes, about `center`, which is taken off exactly. */
function assertMoments({ covariance, means, observations }, rows, center = 0, tolerance = 1e-10) {
  const n = rows.length, columns = rows[0].map((_, j) => rows.map((row) => row[j] - center));
  const mean = columns.map((x) => x.reduce((a, b) => a + b) / n);
  const expected = columns.map((x, j) =>
    columns.map((y, l) =>
      x.reduce((sum, _, i) => sum + (x[i] - mean[j]) * (y[i] - mean[l]), 0) / (n - 1)
    )
  );
  assert.equal(observations, n);
  assertClose(means.map((x) => x - center), mean, 10 * tolerance);
  assertClose(covariance, expected, tolerance);
}

function sample(n, p, cell = (x) => x) {
  const random = Random.stream(5, 0);
  return Array.from({ length: n }, (_, i) => {
    const shared = random.normal() + i / n;
    return Array.from({ length: p }, (_, j) => cell(shared + random.normal(), i, j));
  });
}

const csvOf = (rows, names = rows[0].map((_, j) => `x${j}`)) =>
  [names, ...rows].map((row) => row.join()).join("\n");
/** More than two batches. */
const LONG = 55_000, WIDE = 20;

Deno.test("means a million times the spread cost no accuracy, over batches and files", async () => {
  const rows = sample(LONG, WIDE, (x) => 1e6 + Math.round(1024 * x) / 1024);
  const files = [
    csvOf(rows.slice(0, 1)),
    gzipSync(csvOf(rows.slice(1, -7)), { level: 1 }),
    "x0,x1\n",
    csvOf(rows.slice(-7)),
  ];
  assertMoments((await momentsOf(files))[0], rows, 1e6, 1e-9);
});

Deno.test("a long file means in batches what it means whole", async () => {
  const rows = sample(LONG, WIDE, (x, i, j) => j === 0 ? 1 + i % 3 : Math.round(1000 * x) / 1000);
  const sums = rows[0].map((_, j) => rows.reduce((sum, row) => sum + row[j], 0));
  const names = ["", "date", "name", ...rows[0].map((_, j) => `x${j}`)];
  const lines = rows.map(([level, ...row], i) => [i, 20240101, `n${i}`, "lmh"[level - 1], ...row]);
  const reading = { levels: [..."lmh"] }, csv = `Title\n${csvOf(lines, names)}`;
  const [moments, warnings] = await momentsOf([`${csv}\n,,Total,,${sums.slice(1)}`], {}, reading);
  assertMoments(moments, rows);
  assert.deepEqual([moments.coding.ordered, warnings], [["x0"], ["text_columns", "rows_skipped"]]);
  const stray = momentsOf([`${csv}\n0,20240101,n,l,${"1,".repeat(WIDE - 2)}oops`], {}, reading);
  await assertRefused(stray, "bad_cell", /Row 55001 of column "x19" \(line 55003\)/);
});

Deno.test("gaps are refused, dropped, or filled with the mean of all the files", async () => {
  const rows = sample(300, 4, (x, i, j) => (i + 3 * j) % 11 === 0 && j < 3 ? "" : 50 + x + i / 50);
  const files = [
    csvOf(rows.slice(0, 40)),
    csvOf(rows.slice(40).map((row) => row.toReversed()), ["x3", "x2", "x1", "x0"]),
  ];
  await assertRefused(momentsOf(files), "missing_value", /Row 1 of column "x0"/);
  assertMoments(
    (await momentsOf(files, { missing: "drop" }))[0],
    rows.filter((row) => !row.includes("")),
  );
  const filled = (kept) => {
    const known = kept[0].map((_, j) => kept.map((row) => row[j]).filter((x) => x !== ""));
    return kept.map((row) =>
      row.map((x, j) => x === "" ? known[j].reduce((a, b) => a + b) / known[j].length : x)
    );
  };
  const [moments, warnings] = await momentsOf(files, { missing: "mean" });
  assertMoments(moments, filled(rows));
  assert.deepEqual(warnings, ["cells_filled"]);
  assertMoments(
    (await momentsOf(files, { missing: "mean", target: "x0" }))[0],
    filled(rows.filter((row) => row[0] !== "")),
  );
});

Deno.test("every format gives the moments of its fit", async () => {
  const pca = { method: "pca", components: 1 };
  for (
    const [file, options, reading] of [
      [fixture("snappy.parquet"), { select: ["x", "count", "p*"], missing: "drop" }],
      [fixture("counts.mtx"), { transform: "log1p" }],
      [fixture("stones.arff"), { ignore: ["width"] }],
      [fixture("durations.xlsx"), {}],
      [fixture("protein-groups.txt"), { select: ["LFQ*"], transform: "log1p" }, {
        transpose: true,
      }],
      [fixture("coded-missing.csv"), { missing: "drop" }, { na: [-99.99] }],
    ]
  ) {
    const [moments] = await momentsOf([file], options, reading);
    const [model, direct] = [
      await fit(moments, pca),
      await fit({ file, ...reading }, { ...pca, ...options }),
    ];
    assert.deepEqual([model.variables, model.format, model.coding], [
      direct.variables,
      direct.format,
      direct.coding,
    ]);
    assertClose([model.loadings, model.means], [direct.loadings, direct.means], 1e-7);
  }
});

Deno.test("a model of transformed moments scores raw rows", async () => {
  const rows = sample(60, 4, (x) => 9 + x), csv = csvOf(rows);
  const [moments] = await momentsOf([csv], { transform: "log", target: "x3" });
  const pcr = { method: "pcr", target: "x3", components: 2 }, model = await fit(moments, pcr);
  const direct = await fit({ csv }, { ...pcr, transform: "log" });
  assertClose(
    (await predict(model, { csv })).predictions,
    (await predict(direct, { csv })).predictions,
    1e-7,
  );
  assertClose((await fit(moments, model.options)).coefficients, model.coefficients);
  await assertRefused(fit(moments, { ...pcr, target: "x0" }), "invalid_option", /--target/);
  await assertRefused(fit(moments, { method: "pca" }), "invalid_option", /"x3"/);
});

Deno.test("files that cannot be one table are refused, by name", async () => {
  const csv = "a,b\n1,2\n3,5\n4,4",
    json = async (...args) => JSON.stringify((await momentsOf(...args))[0]);
  const together = (...files) => withFiles(files, (paths) => readTables(paths, {}));
  await assertRefused(momentsOf([csv, "a,c\n1,2"]), "missing_column", /^In ".*1": .*"b"/);
  await assertRefused(together(await json([csv]), csv), "invalid_option", /1" holds rows/);
  await assertRefused(
    together(await json([csv]), await json([csv], { transform: "log" })),
    "invalid_option",
    /transform/,
  );
  await assertRefused(
    together(await json([csv]), '{"covariance": [[1, 0], [0, 1]], "columns": ["a", "b"]}'),
    "needs_observations",
    /means/,
  );
  await assertRefused(
    together(await json([csv]), await json(["a,b,c\n1,2,3\n2,1,5"])),
    "missing_column",
    /"c"/,
  );
  assert.deepEqual((await momentsOf([csv, "a,b,c\n1,2,3"]))[1], ["late_columns"]);
});

Deno.test("the command's files are fitted as one table, and merge again", async () => {
  const rows = sample(90, 3, (x, _, j) => 10 * j + x),
    flags = "--method pca --components 2 --json".split(" ");
  const parts = [];
  for (const part of [rows.slice(0, 20), rows.slice(20)]) {
    const { stdout, stderr } = await runCli(["moments", "-"], { input: csvOf(part) });
    assert.deepEqual(Object.keys(JSON.parse(stdout)), [
      "covariance",
      "observations",
      "means",
      "columns",
    ], stderr);
    parts.push(stdout);
  }
  const { stdout } = await withFiles(parts, (paths) => runCli(["fit", ...paths, ...flags]));
  const direct = await fit({ csv: csvOf(rows) }, { method: "pca", components: 2 });
  assertClose((await predict(JSON.parse(stdout), rows)).scores, direct.scores, 1e-7);
  assertMoments((await momentsOf(parts))[0], rows);
});
