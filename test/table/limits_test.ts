import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";

import { DEFAULT_LIMITS } from "../../src/table/read/limits.ts";
import { readData, readFile } from "../../src/table/read/mod.ts";
import { assertRefused } from "../support/checks.ts";
import { host, parseJson, read, workbookOf, zipOf } from "./support.ts";

const ROWS = [["a", "b"], [1, 2], [3, 4], [5, 7]];
const tooLarge = (promise, what) => assertRefused(promise, "too_large", what);

Deno.test("every form is held to the limits on cells, rows and columns, and may reach them", async () => {
  const records = ROWS.slice(1).map(([a, b]) => ({ a, b })),
    file = (text) => ({ file: Buffer.from(text) });
  const forms = [
    ROWS.slice(1),
    records,
    { csv: ROWS.join("\n") },
    { csv: "a,1,3,5\nb,2,4,7", transpose: true },
    file(workbookOf({ A: ROWS })),
    file(JSON.stringify(ROWS)),
    file(JSON.stringify(records)),
    file(JSON.stringify({ a: [1, 3, 5], b: [2, 4, 7] })),
  ];
  for (const data of forms) {
    const limits = { ...DEFAULT_LIMITS, cells: 6, rows: 3, columns: 2 };
    assert.equal((await readData(data, host, limits)).rows, 3);
    for (const name of ["cells", "rows", "columns"]) {
      await tooLarge(readData(data, host, { ...limits, [name]: limits[name] - 1 }), RegExp(name));
    }
  }
});

Deno.test("an endless file is refused and closed", async () => {
  for (
    const [text, what] of [["1,2\n", /cells/], ["\n", /bytes/], [",", /columns/], ["[", /nested/]]
  ) {
    const closed = Promise.withResolvers(), piece = Buffer.from(text.repeat(1000));
    const stream = new ReadableStream({
      pull: (out) => out.enqueue(piece),
      cancel: closed.resolve,
    });
    await tooLarge(readFile(stream, {}, host, { bytes: 1e6, cells: 1000, depth: 8 }), what);
    await closed.promise;
  }
});

Deno.test("what a file unpacks to is counted, whatever size it claims", async () => {
  const blank = " ".repeat(5_000_000), limits = { bytes: 200_000 };
  const files = [
    gzipSync(blank),
    gzipSync(gzipSync(blank)),
    zipOf({ "a.csv": blank }, 10),
    workbookOf({ A: blank }),
  ];
  for (const file of files) await tooLarge(read(file, {}, limits), /200000 bytes/);
  const nested = [1, 2, 3, 4].reduce((file) => gzipSync(file), "1");
  await assertRefused(read(nested), "unsupported_format", /too many times/);
});

Deno.test("a sheet costs what it holds, not what its references claim", async () => {
  const cell = (place) => `<c r="${place}"><v>1</v></c>`;
  const far = `<row r="1">${cell("A1")}</row><row r="2000000000">${cell("A2000000000")}</row>`;
  assert.equal((await read(workbookOf({ A: far }))).rows, 2);
  const wide = workbookOf({ A: `<row>${cell("XFD1")}</row>`.repeat(10_000) });
  await tooLarge(read(wide, {}, { cells: 100_000 }), /cells/);
  await assertRefused(
    read(workbookOf({ A: `<row>${cell("ZZZZZZ1")}</row>` })),
    "bad_file",
    /damaged/,
  );
});

Deno.test("a JSON body is held to the limits, and __proto__ is only a key", async () => {
  const parse = (text, size) => parseJson(text, size, { bytes: 1e6, cells: 10, depth: 3 });
  assert.deepEqual(await parse("[[[1]]]"), [[[1]]]);
  await tooLarge(parse("[[[[1]]]]"), /3 levels/);
  await tooLarge(parse(`[${"[],".repeat(20_000)}1]`), /cells/);
  assert.deepEqual(Object.keys(await parse('{"__proto__": {"a": 1}}', 1)), ["__proto__"]);
});

Deno.test("other tasks get a turn throughout a file that comes in one piece", async () => {
  const rows = Array.from(
    { length: 4000 },
    (_, i) => Array.from({ length: 20 }, (_, j) => i + j / 7),
  );
  const csv = rows.join("\n"),
    files = [Buffer.from(csv), gzipSync(csv), Buffer.from(JSON.stringify(rows))];
  for (const data of [{ csv }, ...files.map((file) => ({ file }))]) {
    let turns = 0;
    await readData(data, { ...host, breathe: () => void turns++ });
    assert(turns > csv.length / 70_000, `${turns} turns`);
  }
});

Deno.test("words count towards the limit on text once each, however often they repeat", async () => {
  const file = (levels) =>
    Array.from({ length: 3000 }, (_, i) => `word${i % levels},${i}`).join("\n");
  assert.equal((await read(file(100), {}, { text: 10_000 })).rows, 3000);
  await tooLarge(read(file(3000), {}, { text: 10_000 }), /10000 bytes of text/);
});
