import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { readSheet } from "read-excel-file/universal";
import { fit } from "../../src/mod.ts";
import { readData, readFile } from "../../src/table/read/mod.ts";
import { assertClose, assertRefused, warningCodes } from "../support/checks.ts";
import { dataPath, extraData, loadTable } from "../support/data.ts";
import { runCli } from "../support/processes.ts";
import { columnsOf, host, parseJson, read, readColumns, utf16, workbookOf } from "./support.ts";

const pca = { method: "pca", components: 2 };
const bytesOf = (name) => Deno.readFileSync(dataPath(name));
const byColumn = ({ columns, rows }) =>
  columns.map((name, j) => [name, ...rows.map((row) => row[j] ?? NaN)]);

async function assertReads(...names) {
  for (const name of names) {
    const table = await read(bytesOf(name));
    assert.deepEqual(columnsOf(table), byColumn(loadTable(name)), name);
    assert.deepEqual(table.notes?.filter(({ code }) => code !== "dialect") ?? [], []);
  }
}

Deno.test("the real tables are read cell for cell", () =>
  assertReads("wine.csv", "diabetes.csv", "digits.csv", "gasoline.csv", "housevotes84.csv"));

Deno.test("red wine's semicolon file is fitted as published", { ignore: !extraData }, async () => {
  const name = "ci-only/winequality-red.csv",
    options = { ...pca, scale: true, ignore: ["Quality"] };
  await assertReads(name, "ci-only/eeg.csv", "ci-only/hapmap.csv", "ci-only/pitprops.csv");
  const result = await fit({ file: bytesOf(name) }, options);
  assert.equal(result.scores.length, 1599);
  assertClose(result.adjustedVariance, [0.2817, 0.1751], 1e-4);
});

Deno.test("a workbook is read as read-excel-file reads it, and as its CSV is", async () => {
  const bytes = bytesOf("wine.xlsx"), found = await readColumns(bytes);
  const [columns, ...rows] = (await readSheet(bytes.buffer, 2)).slice(2).map((row) =>
    row.slice(1).map((cell) => cell instanceof Date ? cell.toJSON().slice(0, 10) : cell)
  );
  assert.deepEqual(found, byColumn({ columns, rows }));
  assert.deepEqual(found.slice(0, -1), byColumn(loadTable("wine.csv")));
});

Deno.test("a sheet's rarer spellings are understood", async () => {
  const xml = `<x:row><x:c t='str'><x:f>A&gt;1</x:f><x:v>a &amp; &#xe9;</x:v></x:c>
    <c t="inlineStr"><is><r><t>b</t></r><r><t><![CDATA[<&]]></t></r><rPh><t>no</t></rPh></is></c>
    <c t="inlineStr"><is><t>c_x0021_</t></is></c></x:row><!-- <row> --><row/>
    <row><c s="1"><v>1.5</v></c><c t="b"><v>1</v></c><c t="e"><v>#N/A</v></c></row>
    <row><c s="1"/><c t="b"><v>0</v></c><c><v>2E-3</v></c></row>`;
  assert.deepEqual(await readColumns(workbookOf({ A: xml }, 'date1904="1"')), [
    ["a & é", "1904-01-02T12:00:00", ""],
    ["b<&", 1, 0],
    ["c!", NaN, 0.002],
  ]);
});

Deno.test("every form of data gives the same bytes, on the command line too", async () => {
  const table = loadTable("wine.csv"), { columns, rows } = table;
  const expected = JSON.stringify(await fit(table, pca));
  const csv = `Wines\n\n${[columns, ...rows].map((row) => row.join(";")).join("\r\n")}`.replaceAll(
    ".",
    ",",
  );
  const records = rows.map((row) => Object.fromEntries(row.map((cell, j) => [columns[j], cell])));
  for (const data of [{ csv }, { file: utf16(csv), decimal: "comma" }, records]) {
    assert.equal(JSON.stringify(await fit(data, pca)), expected);
  }
  const flags =
    "fit - --method pca --components 2 --json --transpose --decimal . --na -999 --separator tab";
  const input = gzipSync(byColumn(table).map((row) => row.join("\t")).join("\n"));
  const { stdout, stderr } = await runCli(flags.split(" "), { input });
  assert.equal(stdout.trim(), expected, stderr);
});

Deno.test("a bad cell matters only in a column that is used", async () => {
  const csv = "Ticket No,x,y\n1,2,3\nA/5,3,5\n4,7,1\n5,1,1\nTotal,13,10";
  await assertRefused(fit({ csv }, pca), "bad_cell", /Row 2 of column "Ticket No"/);
  const result = await fit({ csv }, { ...pca, ignore: [" ticket  no"] });
  assert.deepEqual([result.variables, warningCodes(result)], [["x", "y"], ["rows_skipped"]]);
  await assertRefused(
    fit([[1, 2], ["x", 3], [4, 1]], pca),
    "bad_cell",
    /Row 2 of column "V1" holds/,
  );
});

Deno.test("a name matches its capitals, even where they are spelt otherwise", async () => {
  const result = await fit({ csv: "größe,x\n1,2\n3,5" }, { ...pca, ignore: ["GRÖSSE"] });
  assert.deepEqual(result.variables, ["x"]);
});

Deno.test("missing cells are refused, dropped or filled", async () => {
  const data = { csv: "a,b\n1,2\n2,NA\n3,5\n4,11" };
  await assertRefused(fit(data, pca), "missing_value", /Row 2 of column "b".*drop.*mean.*sgpca/);
  const dropped = await fit(data, { ...pca, missing: "drop" });
  assert.deepEqual(dropped.droppedRows, [2]);
  assertClose(dropped.scores, (await fit([[1, 2], [3, 5], [4, 11]], pca)).scores);
  const filled = await fit(data, { ...pca, missing: "mean" });
  assertClose(filled.scores, (await fit([[1, 2], [2, 6], [3, 5], [4, 11]], pca)).scores);
});

Deno.test("a covariance file is read with names on either side, or none", async () => {
  const forms = {
    "a,total": [
      ",a,total\na,2,1\ntotal,1,2",
      "a total\na 2 1\ntotal 1 2",
      "a,total\n2,1\n1,2",
      "a,total,notes\n2,1,\n1,2,",
      "a,2,1\ntotal,1,2",
    ],
    "V1,V2": ["2,1\n1,2", '{"covariance": [[2, 1], [1, 2]]}'],
  };
  for (const [names, files] of Object.entries(forms)) {
    for (const csv of files) {
      const result = await fit({ csv, covariance: true }, pca);
      assert.deepEqual([result.variables.join(), result.warnings], [names, []], csv);
      assertClose(result.adjustedVariance, [0.75, 0.25]);
    }
  }
});

Deno.test("a covariance file may hold one triangle, or its rows in another order", async () => {
  const fitted = (csv) => fit({ csv, covariance: true }, pca);
  const whole = await fitted(",a,b,c\na,4,1,-2\nb,1,3,0.5\nc,-2,0.5,5");
  for (
    const csv of [
      ",a,b,c\na,4,,\nb,1,3,\nc,-2,0.5,5",
      "a,b,c\n4,1,-2\n,3,0.5\n,,5",
      "a b c\n4\n1 3\n-2 0.5 5",
      "a,4\nb,1,3\nc,-2,0.5,5",
      ",a,b,c\nc,-2,0.5,5\na,4,1,-2\nb,1,3,0.5",
    ]
  ) assert.deepEqual(await fitted(csv), whole, csv);
  const gap = fitted("a,b,c\n4,1,-2\n1,3\n-2,0.5,5");
  await assertRefused(gap, "not_covariance", /row 2 of column "c" is missing/);
});

Deno.test("a column with no values is left out, unless it is the target", async () => {
  const csv = "a,notes,b\n1,,2\n2,NA,1\n4,,7", clean = await fit([[1, 2], [2, 1], [4, 7]], pca);
  for (const missing of ["refuse", "drop", "mean"]) {
    const result = await fit({ csv }, { ...pca, missing });
    assert.deepEqual([result.scores, warningCodes(result)], [clean.scores, ["empty_columns"]]);
  }
  const regression = fit({ csv }, { method: "pcr", target: "notes" });
  await assertRefused(regression, "missing_value", /target "notes" has no values/);
  await assertRefused(fit({ csv: "a,b\nx,\ny," }, pca), "no_variables", /"a".*"b"/);
});

Deno.test("identifiers and a covariance matrix are not fitted as data in silence", async () => {
  const codes = async (csv) => warningCodes(await fit({ csv }, pca));
  for (const name of ["id", "PatientID", "sample_no", "Zip code"]) {
    assert.deepEqual(await codes(`${name},x\n1,2\n2,1\n3,7`), ["identifier_columns"], name);
  }
  assert.deepEqual(await codes("acid,ID (mm)\n1,2.5\n2,1\n3,7"), []);
  assert.deepEqual(await codes("a,b,c\n4,1,-2\n1,3,0.5\n-2,0.5,5"), ["symmetric_table"]);
  assert.deepEqual(await codes("a,b,c\n4,1,-2\n1,3,0.5\n-2,0.7,5"), []);
});

Deno.test("a long file is read the same, however well its start foretells its length", async () => {
  const lines = (count, line) => Array.from({ length: count }, (_, i) => line(i)).join("\n");
  const long = lines(40_000, (i) => `${i}.5,${i % 7}.2500000000000000000000,`);
  const short = lines(60_000, (i) => `${i % 9},1,`);
  for (
    const body of [long, `${long}\n${short}`, `${short}\n${short}\n${short}\n${short}\n${long}`]
  ) {
    const rows = body.split("\n").map((line) => line.split(",", 2).map(Number));
    const sums = [0, 1].map((j) => rows.reduce((sum, row) => sum + row[j], 0));
    const table = await readData({ csv: `a,b,tag\n${body}\n${sums},Total` }, host);
    assert.equal(table.rows, rows.length);
    for (const j of [0, 1]) assert(rows.every((row, i) => row[j] === table.columns[j].values[i]));
  }
});

Deno.test("long CSV within JSON is read without being joined", async () => {
  const csv = `"a 😀",b\r\n${"1.5,2\r\n3,4\r\n".repeat(100_000)}`;
  const data = await parseJson(JSON.stringify({ csv }), 9973);
  assert(data.csv.parts.every(({ length }) => length <= 10_000));
  assert.deepEqual(await readData(data, host), await readData({ csv }, host));
});

Deno.test("arrays are taken as they are, and a mistake in data is named", async () => {
  const table = await readData([Float64Array.of(900, 902), [null, "2.5"]], host);
  assert.deepEqual(columnsOf(table), [["V1", 900, NaN], ["V2", 902, 2.5]]);
  for (
    const [data, code, message] of [
      [[[1, 2], [3]], "ragged_rows", /Row 2 has 1 cell/],
      [[1, 2], "ragged_rows", /Row 1 is not a list/],
      [[{ a: 1 }, [2]], "ragged_rows", /Row 2 is not a record/],
      [{ rows: [[1, 2]], columns: ["a", "a "] }, "duplicate_column", /"a"/],
      [{ csv: "1", seperator: ";" }, "invalid_data", /nearest is "separator"/],
      [{ file: "a.csv" }, "invalid_data", /Uint8Array/],
      [null, "invalid_data", /must be/],
    ]
  ) await assertRefused(readData(data, host), code, message);
});

Deno.test("a wide file is read alike whether its size foretells its rows well or badly", async () => {
  const rows = Array.from(
    { length: 300 },
    (_, i) => Array.from({ length: 3000 }, (_, j) => (i * 7919 + j * 104_729) % 100_003 / 16),
  );
  const text = [rows[0].map((_, j) => `v${j}`), ...rows].join("\n");
  for (const [share, isInPlace] of [[1, true], [0.7, false], [2, true]]) {
    const { columns } = await readFile(
      new Blob([text]).stream(),
      {},
      host,
      undefined,
      share * text.length,
    );
    assert.ok(columns.every(({ values }, j) => rows.every((row, i) => row[j] === values[i])));
    // Columns that were filled as the rows came have room to spare between them.
    assert.equal(columns[1].values.byteOffset - columns[0].values.byteOffset > 8 * 300, isInPlace);
  }
});
