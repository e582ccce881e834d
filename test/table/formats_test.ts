/** Parquet, Matrix Market, 10x folders, ARFF, packed files, and the formats that are only named. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { crc32, deflateRawSync, gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { readTable } from "../../src/cli/table.ts";
import { fit, predict } from "../../src/mod.ts";
import { whole } from "../../src/table/read/bytes.ts";
import { readData } from "../../src/table/read/mod.ts";
import { portableCrc32 } from "../../src/table/read/packed/crc.ts";
import { byFflate } from "../../src/table/read/packed/inflate.ts";
import { assertClose, assertRefused } from "../support/checks.ts";
import {
  assertClean,
  columnsOf,
  fixture,
  host,
  latin1,
  read,
  readColumns,
  warningsOf,
  workbookOf,
  zipOf,
} from "./support.ts";

const check = (numRuns, ...parts) => fc.assert(fc.asyncProperty(...parts), { seed: 7, numRuns });
const pca = { method: "pca", components: 2 };

/** A row of the Parquet files that tools/sample_files.py writes. DuckDB's is a copy of one. */
const rowOf = (i) => ({
  x: i / 8 - 2,
  count: i % 7 === 3 ? NaN : i * i,
  small: i % 3,
  single: i / 4,
  price: i / 4,
  sold: Number(i % 2 === 0),
  site: i === 5 ? "" : String(i % 4),
  day: `2024-01-${String(1 + i % 28).padStart(2, "0")}`,
  "at.depth": i === 2 || i === 4 ? NaN : i,
});
const PARQUET = ["snappy", "zstd", "gzip", "brotli", "lz4", "none", "duckdb"].map((name) =>
  `${name}.parquet`
);

Deno.test("Parquet is read in every usual compression and encoding, with its nulls", async () => {
  const rows = Array.from({ length: 40 }, (_, i) => rowOf(i));
  const expected = Object.keys(rows[0]).map((name) => [name, ...rows.map((row) => row[name])]);
  for (const name of PARQUET) {
    for (
      const table of [await read(fixture(name)), await readTable(`fixtures/files/${name}`, {})]
    ) {
      assert.deepEqual(columnsOf(table), expected, name);
      assert.deepEqual(warningsOf(table), ["compound_columns"]);
    }
  }
  const turned = await readColumns(fixture("clean.parquet"), { transpose: true });
  assert.deepEqual(turned.slice(0, 2), [["V1", "length", "width", "depth"], [
    "V2",
    11.5,
    12,
    10.2,
  ]]);
});

Deno.test("Parquet is held to the limits, and to its checksums", async () => {
  const file = fixture("gzip.parquet");
  assert.equal((await read(file, {}, { cells: 360, rows: 40, columns: 9 })).rows, 40);
  for (const limits of [{ cells: 359 }, { rows: 39 }, { columns: 8 }, { bytes: 1000 }]) {
    await assertRefused(read(file, {}, limits), "too_large", RegExp(Object.keys(limits)[0]));
  }
  await assertRefused(read(file.subarray(0, -3)), "bad_file", /Parquet/);
  // A byte of the gzip header's date, which only the page's checksum covers.
  const at = Buffer.from(file).indexOf("\x1f\x8b\x08", 0, "latin1") + 5;
  await assertRefused(read(file.with(at, 1)), "bad_file", /Parquet/);
});

const mtx = (kind, ...lines) =>
  [`%%MatrixMarket matrix ${kind}`, "% a comment", ...lines].join("\n");
const rowsOf = (table) => {
  const columns = columnsOf(table);
  return Array.from({ length: table.rows }, (_, i) => columns.map((column) => column[i + 1] + 0));
};

Deno.test("Matrix Market is read in each of its forms, either way round", async () => {
  const general = [[1.5, 0, -2], [0, 0, 300]], symmetric = [[1, 2, 0], [2, 0, 3], [0, 3, 4]];
  const skew = [[0, -2, 0], [2, 0, -3], [0, 3, 0]];
  for (
    const [file, rows] of [
      [
        mtx("coordinate real general", "2 3 3", "2 3 3e2", "", " 1\t1  1.5 ", "1 3 -.2D+1"),
        general,
      ],
      [
        gzipSync(mtx("coordinate real general", "2 3 3", "1 1 1.5", "1 3 -2", "2 3 300\r\n")),
        general,
      ],
      [mtx("array real general", "2 3", ...[1.5, 0, 0, 0, -2, 300]), general],
      [mtx("coordinate integer symmetric", "3 3 4", "1 1 1", "2 1 2", "3 2 3", "3 3 4"), symmetric],
      [mtx("array integer symmetric", "3 3", ...[1, 2, 0, 0, 3, 4]), symmetric],
      [mtx("coordinate real skew-symmetric", "3 3 2", "2 1 2", "3 2 3"), skew],
      [mtx("array real skew-symmetric", "3 3", ...[2, 0, 3]), skew],
      [mtx("Coordinate Pattern General", "2 2 2", "1 2", "2 2"), [[0, 1], [0, 1]]],
      [mtx("coordinate real general", "2 1 1", "2 1 nan"), [[0], [NaN]]],
    ]
  ) {
    assert.deepEqual(rowsOf(await read(file, {}, { size: 5 })), rows);
    const turned = rows[0].map((_, j) => rows.map((row) => row[j]));
    assert.deepEqual(rowsOf(await read(file, { transpose: true })), turned);
  }
  const twice = await read(mtx("coordinate real general", "2 1 3", "2 1 1", "1 1 5", "2 1 2"));
  assert.deepEqual([rowsOf(twice), warningsOf(twice)], [[[5], [3]], ["repeated_cells"]]);
  const csv = mtx("coordinate real symmetric", "2 2 3", "1 1 2", "2 1 1", "2 2 2");
  assertClose((await fit({ csv, covariance: true }, pca)).adjustedVariance, [0.75, 0.25]);
});

Deno.test("a faulty Matrix Market file is refused, and a vast empty one at once", async () => {
  for (
    const [lines, code, message] of [
      [["2 2 1", "0 1 1"], "bad_file", /row 0 and column 1 on line 4.*from 1/],
      [["2 2 1", "1 3 1"], "bad_file", /outside its 2 × 2/],
      [["2 2 1", "1.5 1 1"], "bad_file", /whole numbers/],
      [["2 2 2", "1 1 1"], "bad_file", /only 1 of the 2/],
      [["2 2 1", "1 1 1", "2 2 1"], "bad_file", /more than the 1 .*line 5/],
      [["2 2 1", "1 1"], "bad_file", /line 4, where 3/],
      [["2 2 1", "1 1 1e999"], "bad_file", /finite/],
      [["2 2 2", "1 1 1e308", "1 1 1e308"], "bad_cell", /infinity/],
      [["2 -2 1"], "bad_file", /size/],
      [[], "bad_file", /size/],
      [["0 0 0"], "empty_table", /no rows/],
      [["400000000 3 1", "1 1 1"], "too_large", /nearly all empty/],
      [["3 2000000000 1", "1 1 1"], "too_large", /columns/],
      [["3 3 9000000000"], "too_large", /cells/],
    ]
  ) await assertRefused(read(mtx("coordinate real general", ...lines)), code, message);
  await assertRefused(read(mtx("coordinate complex general")), "unsupported_format", /complex/);
  await assertRefused(read(mtx("coordinate real symmetric", "2 3 0")), "bad_file", /2 × 3/);
  const wide = await read(mtx("coordinate real general", "1000000 20000 1", "7 9 1"), {}, {
    cells: 1e6,
  });
  assert.deepEqual([wide.rows, wide.columns[8].cells.at[0]], [1e6, 6]);
});

Deno.test("a sparse table earns the warnings of the dense one", async () => {
  for (
    const [columns, rows, options] of [
      [["id", "a", "b"], [[1, 0, 2], [2, -999, 0], [3, 4, 1], [4, 1, 0]], {}],
      [["id", "a", "b"], [[0, 0, 2], [0, 3, 0], [3, 4, 1], [0, 1, 0]], {}],
      [["a", "b", "c"], [[4, 1, 0], [1, 3, 0.5], [0, 0.5, 5]], {}],
      [["a", "b", "c"], [[0, 1, null], [2, null, null], [0, 3, null], [1, 0, null]], {
        missing: "mean",
      }],
      [["a", "b", "c"], [[0, 1, 0], [2, null, 0], [0, 3, 0], [1, 0, 0]], { missing: "drop" }],
    ]
  ) {
    const cells = rows.flatMap((row, i) => row.flatMap((x, j) => x === 0 ? [] : [[i, j, x]]));
    const [row, col, data] = [0, 1, 2].map((l) => cells.map((cell) => cell[l]));
    const sparse = { shape: [rows.length, 3], row, col, data };
    const dense = await fit({ rows, columns }, { ...pca, ...options });
    assert.deepEqual(
      (await fit({ sparse, columns }, { ...pca, ...options })).warnings,
      dense.warnings,
    );
  }
  const sparse = { shape: [2, 2], row: [0], col: [0], data: [1] };
  await assertRefused(readData({ sparse, columns: ["a", "a"] }, host), "duplicate_column", /"a"/);
});

const TENX = {
  "matrix.mtx": mtx(
    "coordinate integer general",
    "3 4 6",
    "1 1 2",
    "3 1 1",
    "2 2 5",
    "1 3 1",
    "2 3 1",
    "3 4 7",
  ),
  "features.tsv":
    "E1\tACTB\tGene Expression\nE2\tTBCE\tGene Expression\nE3\tTBCE\tGene Expression\n",
  "barcodes.tsv": "AA-1\nAC-1\nAG-1\nAT-1\n",
};

async function readFolder(files, file = "") {
  const folder = Deno.makeTempDirSync();
  try {
    for (const [name, text] of Object.entries(files)) {
      Deno.writeFileSync(
        `${folder}/${name}`,
        name.endsWith(".gz") ? gzipSync(text) : Buffer.from(text),
      );
    }
    return await readTable(`${folder}/${file}`, {});
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}

Deno.test("a 10x folder has cells for rows, in each of its layouts", async () => {
  const renamed = (name) =>
    Object.fromEntries(Object.entries(TENX).map(([old, text]) => [name(old), text]));
  const zipped = zipOf(renamed((name) => `run/${name}`));
  for (
    const table of [
      await readFolder(TENX),
      await readFolder(renamed((name) => `GSM1_${name}.gz`)),
      await readFolder(renamed((name) => name.replace("features", "genes"))),
      await read(zipped),
    ]
  ) {
    assert.deepEqual(columnsOf(table), [
      ["barcode", "AA-1", "AC-1", "AG-1", "AT-1"],
      ["ACTB", 2, 0, 1, 0],
      ["TBCE", 0, 5, 1, 0],
      ["TBCE (2)", 1, 0, 0, 7],
    ]);
    assert.deepEqual(warningsOf(table), ["columns_renamed"]);
  }
  const model = await fit({ file: zipped }, pca);
  assertClose((await predict(model, { file: zipped })).scores, model.scores);
  assert.deepEqual(warningsOf(await readFolder(TENX, "matrix.mtx")), ["genes_as_rows"]);
  await assertRefused(
    readFolder({ ...TENX, "barcodes.tsv": "AA-1" }),
    "bad_file",
    /1 line, .* 4 columns/,
  );
  await assertRefused(
    readFolder({ "matrix.mtx": TENX["matrix.mtx"] }),
    "bad_file",
    /no features.tsv/,
  );
  await assertRefused(readFolder({ "a.csv": "1" }), "file_error", /is a folder/);
});

const ARFF = `% About
@RELATION 'a test'
@attribute 'body mass' REAL % kg
@ATTRIBUTE n integer [0,9]
@attribute kind {'a, b',2}
@attribute note string
@DATA
1.234, 2, 'a, b', "it's"
% none
?,3,2,'don\\'t' % seen
{1 4, 3 'x, y'}
{0 5, 2 2}`;

Deno.test("ARFF is read with its quotes, comments, gaps and sparse rows", async () => {
  assert.deepEqual(await readColumns(`${"% long\n".repeat(2000)}${ARFF}`, {}, { size: 999 }), [
    ["body mass", 1.234, NaN, 0, 5],
    ["n", 2, 3, 4, 0],
    ["kind", "a, b", "2", "a, b", "2"],
    ["note", "it's", "don't", "x, y", ""],
  ]);
  assert.deepEqual(warningsOf(await read(`${ARFF}\n1,1,2,x,{5}`)), ["weights_ignored"]);
  await assertRefused(read(`${ARFF}\n1,2`), "ragged_rows", /Line 13 .*2 cells for 4/);
  await assertRefused(read(`${ARFF}\n{4 1}`), "bad_file", /Line 13 .*"4"/);
});

Deno.test("damage is refused as such, even where it first looks like a bad row", async () => {
  const csv = `a,b\n${"1.5,2\n".repeat(30_000)}`, stored = gzipSync(csv, { level: 0 });
  for (const byte of [...'7,"']) {
    await assertRefused(
      read(Uint8Array.from(stored).with(31, byte.charCodeAt(0))),
      "bad_file",
      /gzip/,
    );
  }
  await assertRefused(read(Buffer.concat([stored, stored.subarray(1)])), "bad_file", /gzip/);
  const book = Uint8Array.from(workbookOf({ A: [["a"], [1], [2]] })),
    at = book.length - 22 - 46 - 13 + 16;
  await assertRefused(read(book.with(at, book[at] ^ 1)), "bad_file", /zip/);
});

Deno.test("a runtime without zlib unpacks and checks alike", () =>
  check(
    60,
    fc.array(fc.string({ maxLength: 30_000, size: "max" }), { minLength: 1, maxLength: 3 }),
    fc.nat(),
    async (texts, place) => {
      const raw = Buffer.from(texts.join("")),
        packed = Buffer.concat(texts.map((text) => gzipSync(text)));
      const unpack = async (bytes, format) => {
        const cut = place % bytes.length, copy = Uint8Array.from(bytes);
        return Buffer.from(
          await whole(byFflate([copy.subarray(0, cut), copy.subarray(cut)], format)),
        );
      };
      assert.deepEqual(await unpack(packed, "gzip"), raw);
      assert.deepEqual(await unpack(deflateRawSync(raw), "deflate"), raw);
      assert.equal(portableCrc32(raw), crc32(raw));
      const at = gzipSync(texts[0]).length - 1 - place % 8;
      await assert.rejects(unpack(packed.with(at, packed[at] ^ 4), "gzip"));
      await assert.rejects(unpack(packed.subarray(0, -1 - place % 12), "gzip"));
    },
  ));

Deno.test("a format that is not read is named, with a line that converts it", async () => {
  for (
    const [file, message] of [
      ["<stata_dta><header>", /Stata.*export delimited/],
      ["$FL2@(#) IBM SPSS", /SPSS.*read_sav/],
      [`${"\0".repeat(12)}\xc2\xea\x81\x60`, /SAS.*read_sas/],
      [gzipSync(latin1("X\n\0\0\0\x03")), /\.rds.*readRDS/],
      [gzipSync("RDX3\nX\n"), /RData.*load/],
      ["\xfd7zXZ\0", /xz -dc.*readRDS/],
      ["\x93NUMPY\x01\0", /NumPy.*savetxt/],
      [zipOf({ "a.npy": "", "b.npy": "" }), /npz.*savetxt/],
      [zipOf({ "indptr.npy": "", "data.npy": "" }), /SciPy.*mmwrite/],
      ["\x89HDF\r\n\x1a\n", /HDF5.*read_h5ad/],
      ["ARROW1\0\0", /Arrow.*read_feather/],
      ["SQLite format 3\0", /SQLite.*sqlite3 -csv/],
    ]
  ) {
    await assertRefused(
      read(typeof file === "string" ? latin1(file) : file),
      "unsupported_format",
      message,
    );
  }
  for (const name of ["PAR1", "PARE", "ORC", "CDF", "X"]) {
    assert.deepEqual(await readColumns(`${name}\tb\n1\t2`), [[name, 1], ["b", 2]]);
  }
});

Deno.test("a damaged file of any format gives a table or a clean error", async () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 });
  const edited = (file, changes) =>
    changes.reduce(
      (bytes, [at, byte]) => bytes.with(at % bytes.length, byte),
      Uint8Array.from(file),
    );
  await check(
    1000,
    fc.constantFrom(...PARQUET.map(fixture)),
    edits,
    (file, changes) => assertClean(edited(file, changes)),
  );
  const texts = [ARFF, TENX["matrix.mtx"], mtx("array real symmetric", "2 2", 1, 2, 3)].map((
    text,
  ) => Buffer.from(text));
  const exports = [
    "stacked-tables.csv",
    "annotation-rows.tsv",
    "series-matrix.txt",
    "flagged-numbers.tsv",
    "three-header-rows.csv",
  ];
  const marks = fc.constantFrom(...Buffer.from("\n\n\t ,'\"{}%@!019-.ep:"));
  await check(
    1500,
    fc.constantFrom(...texts, ...texts, ...exports.map(fixture)),
    fc.array(fc.tuple(fc.nat(), marks), { minLength: 1, maxLength: 8 }),
    fc.record({
      transpose: fc.boolean(),
      levels: fc.constant(["dry", "wet"]),
      na: fc.constant([1]),
    }, { requiredKeys: [] }),
    (file, changes, options) => assertClean(edited(file, changes), options),
  );
});
