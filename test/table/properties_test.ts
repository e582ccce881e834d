import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import * as fc from "fast-check";
import papa from "papaparse";
import { Random } from "../../src/linalg/random.ts";

import { assertClean, latin1, parseJson, read, readColumns, utf16, workbookOf } from "./support.ts";

const check = (numRuns, ...parts) => fc.assert(fc.asyncProperty(...parts), { seed: 7, numRuns });

const dialects = fc.record({
  separator: fc.constantFrom(",", ";", "\t", "|", ", "),
  decimal: fc.constantFrom(".", ","),
  thousands: fc.constantFrom("", "", "other", "\u00a0", "'"),
  quoteAll: fc.boolean(),
  lineEnd: fc.constantFrom("\n", "\r\n", "\r"),
  missing: fc.constantFrom("", "NA", "NaN", "null", "#N/A"),
  title: fc.constantFrom([], ["Quarterly figures", ""], ["# made by a script"]),
  trailing: fc.boolean(),
  blanks: fc.boolean(),
  transpose: fc.boolean(),
  encode: fc.constantFrom(
    (text) => text,
    (text) => `\ufeff${text}`,
    (text) => utf16(`\ufeff${text}`),
    latin1,
    gzipSync,
  ),
  size: fc.constantFrom(7, 1000, Infinity),
});

const LABELS = ["Zoë", "a, b", "x;y", 'say "hi"', "two\nlines", "tab\there", "a|b", "#4 b", "No 5"];

/** Columns of several kinds, with some gaps after the first row. */
function randomColumns(seed) {
  const random = Random.stream(seed, 0),
    pick = (list) => list[Math.floor(list.length * random.uniform())];
  const rows = pick([2, 3, 10, 260]),
    kinds = [
      // Without a number in the hundreds, 1.234 among whole numbers could only be a decimal.
      (i) => i === 0 ? 950 : Math.round(3000 * random.normal()),
      () => Number((5 * random.normal()).toFixed(3)),
      () => Number((1e6 * random.normal()).toFixed(2)),
      () => random.normal() * pick([1e-12, 1, 1e25]),
      () => pick([0, 1]),
    ];
  const columns = Array.from({ length: pick([2, 3, 8]) }, (_, j) => {
    const kind = pick(kinds), gap = (i) => j > 0 && i > 1 && random.uniform() < 0.1;
    return [`größe ${j}`, ...Array.from({ length: rows }, (_, i) => gap(i) ? NaN : kind(i) + 0)];
  });
  const labels = ["label", ...Array.from({ length: rows }, () => pick(LABELS))];
  return random.uniform() < 0.5 ? columns : columns.toSpliced(pick([0, 1, 9]), 0, labels);
}

function fileOf(columns, { separator, decimal, thousands, ...dialect }) {
  const group = thousands !== "other" ? thousands : decimal === "." ? "," : ".";
  function spelt(cell) {
    if (typeof cell === "string") return cell;
    if (Number.isNaN(cell)) return dialect.missing;
    const [whole, fraction] = String(cell).split(".");
    return whole.replace(/\B(?=(\d{3})+$)/g, group) + (fraction ? decimal + fraction : "");
  }
  const quoted = (text) =>
    dialect.quoteAll || text.includes(separator[0]) || /["\n]/.test(text)
      ? `"${text.replaceAll('"', '""')}"`
      : text;
  const rows = dialect.transpose ? columns : columns[0].map((_, i) => columns.map((c) => c[i]));
  const lines = rows.flatMap((row, i) => {
    const line = row.map(spelt).map(quoted).join(separator) + (dialect.trailing ? separator : "");
    return dialect.blanks && i % 3 === 1 ? [line, ""] : [line];
  });
  return dialect.encode([...dialect.title, ...lines].join(dialect.lineEnd));
}

Deno.test("a table in a random dialect reads back as the same numbers", async () => {
  let asked = 0;
  await check(250, fc.nat(), dialects, async (seed, dialect) => {
    const columns = randomColumns(seed), file = fileOf(columns, dialect);
    const { transpose, size } = dialect, decimal = dialect.decimal === "." ? "point" : "comma";
    const found = await readColumns(file, { transpose }, { size }).catch((error) => {
      assert.equal(error.code, "ambiguous_number", error.message);
      asked++;
      return readColumns(file, { transpose, decimal }, { size });
    });
    assert.deepEqual(found, columns);
  });
  assert(asked < 20, `${asked} files needed the option decimal`);
});

Deno.test("one stray word anywhere is an error with its row and column", () =>
  check(80, fc.nat(), fc.nat(), dialects, async (seed, place, dialect) => {
    const columns = randomColumns(seed), { transpose } = dialect;
    const numeric = columns.filter(([name]) => name !== "label");
    const column = numeric[place % numeric.length], row = 1 + place % (column.length - 1);
    fc.pre(column.length > 4);
    column[row] = "oops";
    const { columns: found } = await read(fileOf(columns, dialect), { transpose });
    const { fault } = found.find(({ name }) => name === column[0]);
    assert.match(fault.message, new RegExp(`^Row ${row} of column "${column[0]}".*"oops"`));
  }));

Deno.test("the quick way through a line rounds as Number does", async () => {
  const random = Random.stream(3, 0);
  const digits = (most) =>
    Array.from(
      { length: Math.ceil(most * random.uniform()) },
      () => Math.floor(10 * random.uniform()),
    ).join("");
  const cells = Array.from(
    { length: 20_000 },
    (_, i) => `${i % 2 ? "-" : ""}${digits(9)}.${digits(12)}${i % 3 ? "" : `e${i % 61 - 30}`}`,
  );
  for (let i = 0; i < 20_000; i++) {
    // Shortest spellings, and ties between two doubles with what lies just beside them.
    const odd = 2n ** 53n + 2n * BigInt(digits(15)) + 1n, tie = `${odd * 125n + BigInt(i % 3 - 1)}`;
    cells.push(String(random.normal() * 10 ** (i % 9 - 4)), tie.replace(/...$/, ".$&"), `${odd}`);
  }
  const [[_, ...values]] = await readColumns(`x,y\n${cells.join(",1\n")},1`);
  assert.deepEqual(values, cells.map(Number));
});

Deno.test("quoted text is split as papaparse writes it", () =>
  check(25, fc.array(fc.stringMatching(/^w[a-c,;"\n ]{0,8}w$/), { minLength: 1 }), async (some) => {
    const labels = Array.from({ length: 300 }, (_, i) => some[i % some.length]);
    const text = papa.unparse([["x", "label"], ...labels.map((label, i) => [i % 7, label])]);
    assert.deepEqual((await readColumns(text))[1], ["label", ...labels]);
  }));

const anyOptions = fc.record({ transpose: fc.boolean(), header: fc.boolean(), skip: fc.nat(2) }, {
  requiredKeys: [],
});

Deno.test("random bytes give a table or a clean error", async () => {
  const starts = fc.constantFrom("", "\x1f\x8b\x08", "PK\x03\x04", "\xff\xfe", "[[", '{"');
  await check(
    400,
    starts,
    fc.uint8Array({ maxLength: 600, size: "max" }),
    (start, bytes) => assertClean(Buffer.concat([latin1(start), bytes])),
  );
  const bits = fc.constantFrom(
    ...',,;\t \n\n\n"112.-ab#[]{}:',
    "NA",
    "Total",
    "1e999",
    '"a":',
    "null",
  );
  await check(
    1500,
    fc.array(bits, { maxLength: 40, size: "max" }),
    anyOptions,
    (parts, options) => assertClean(parts.join(""), options),
  );
  await check(500, fc.json({ maxDepth: 3 }), anyOptions, assertClean);
});

Deno.test("a damaged file gives a table or a clean error", () => {
  const rows = [["a", "b"], [1, 2], [3, 4]];
  const files = fc.constantFrom(
    workbookOf({ A: rows }),
    gzipSync(rows.join("\n")),
    Buffer.from(JSON.stringify({ rows })),
  );
  return check(
    400,
    files,
    fc.nat(2000),
    fc.nat(255),
    (file, at, byte) => assertClean(Uint8Array.from(file).with(at % file.length, byte)),
  );
});

Deno.test("JSON in pieces is what JSON.parse gives, errors included", () =>
  check(
    1000,
    fc.json({ stringUnit: "binary" }),
    fc.nat(),
    fc.constantFrom("", "", ...',:"\\]}0- '),
    fc.constantFrom(1, 5, Infinity),
    async (json, at, stray, size) => {
      const text = (json.slice(0, at % json.length) + stray + json.slice(at % json.length))
        .toWellFormed();
      const expected = await Promise.resolve(text).then(JSON.parse).catch(() => "invalid_json");
      assert.deepEqual(
        await parseJson(text, size).catch(({ code }) => code),
        expected,
      );
    },
  ));

Deno.test("a row means the same far down a file, where the quick way reads it", () => {
  const usual = ["7", "2.5", "2,5", "1.234", "1,234", "NA", "word"];
  const odd =
    "-0,0.123,1.,.5,1e3,1E-400,1e999,1e,1.234e2,-,12345678901234567,1234.567,5 ,$5,1 234,,+3";
  const cells = fc.constantFrom(...usual, ...odd.split(","), '"4"', '"4,5"', "1,2345678901234567");
  const outcome = (text) => readColumns(text).catch(({ message }) => message);
  return check(
    200,
    fc.constantFrom(...usual),
    fc.array(cells, { minLength: 1, maxLength: 3 }),
    async (first, later) => {
      // A quote within a label keeps its row from the quick way.
      const file = (label) =>
        `a;b;c\n${`x;1;${first}\n`.repeat(201)}${" ".repeat(70_000)}\n` +
        later.map((cell) => `${label};1;${cell}\n`).join("");
      const [quick, general] = [await outcome(file('x"')), await outcome(file('"x"""'))];
      assert.deepEqual(quick, general);
    },
  );
});
