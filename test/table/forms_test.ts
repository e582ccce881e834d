/** The forms of file in docs/files.md. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import { assertRefused } from "../support/checks.ts";
import {
  columnsOf,
  latin1,
  read,
  readColumns,
  utf16,
  warningsOf,
  workbookOf,
  zipOf,
} from "./support.ts";

const ROWS = [["name", "größe", "y"], ["Zoë", 1.5, 1200], ["Al", -2.25, 35], ["Bo", 0.125, 4.5]];
const COLUMNS = ROWS[0].map((_, j) => ROWS.map((row) => row[j]));
const written = (separator, rows = ROWS) => rows.map((row) => `${row.join(separator)}\n`).join("");
const CSV = written(","), [HEADER, ...BODY] = CSV.trim().split("\n");
const RECORDS = ROWS.slice(1).map((row) => Object.fromEntries(row.map((x, j) => [ROWS[0][j], x])));
const json = JSON.stringify;

/** Each gives the clean file's table: the file, its options, and the warning that it earns. */
const SAME = {
  "commas": [CSV],
  "semicolons": [written(";")],
  "tabs": [written("\t")],
  "bars": [written("|")],
  "aligned with blanks": [written("  \t ").replace(/^/gm, " ").replace("Al  \t", "Al")],
  "spaces after commas": [written(", ").replace("Al", '"Al"').replace("35", '"35"')],
  "another separator": [written(":"), { separator: ":" }],
  "a sep= line": [`sep=~\n${written("~")}`],
  "a Markdown table": [
    written(" | ").replace(/^.+$/gm, "| $& |").replace("\n", "\n|---|:--|--:|\n"),
  ],
  "a code fence": ["```csv\n" + CSV + "```\n"],
  "every cell quoted": [CSV.replace(/[^,\n]+/g, '"$&"')],
  "CRLF": [CSV.replaceAll("\n", "\r\n")],
  "CR": [CSV.replaceAll("\n", "\r")],
  "mixed line ends, none at the end": [CSV.replace("\n", "\r\n").trim()],
  "a byte-order mark": [`\ufeff${CSV.replace("name", '"name"')}`],
  "UTF-16": [utf16(`\ufeff${written("\t")}`)],
  "UTF-16, big-endian": [utf16(`\ufeff${CSV}`).swap16()],
  "UTF-16 without a mark": [utf16(CSV)],
  "windows-1252": [latin1(CSV)],
  "windows-1252 within UTF-8": [
    Buffer.concat([Buffer.from(`${HEADER}\n`), latin1(BODY.join("\n"))]),
  ],
  "decomposed accents": [CSV.normalize("NFD")],
  "decimal commas": [written(";").replaceAll(".", ",")],
  "quoted decimal commas": [CSV.replace(/(-?\d+)\.(\d+)/g, '"$1,$2"')],
  "thousands commas": [CSV.replace("1200", '"1,200"')],
  "thousands points": [written(";").replaceAll(".", ",").replace("1200", "1.200")],
  "thousands spaces": [written(";").replaceAll(".", ",").replace("1200", "1\u202f200,0")],
  "thousands apostrophes": [CSV.replace("1200", "1'200.00")],
  "currency": [CSV.replace("1200", '"$1,200.00"').replace("35", "$35")],
  "per cent": [CSV.replace("1.5", "150%").replace("-2.25", "-225 %").replace("0.125", "12.5%")],
  "accountants' negatives": [CSV.replace("-2.25", "(2.25)")],
  "a trailing minus": [CSV.replace("-2.25", "2.25-")],
  "a true minus, full-width digits": [CSV.replace("-", "−").replace("35", "３５")],
  "exponents": [CSV.replace("1200", "1.2E+03").replace("0.125", "+.125")],
  "a title": [`Results, by "person"\n\n${CSV}`],
  "a padded title": [`Results,,\n,,\n${CSV}`],
  "export details": [`# Source: lab\nRun,7\nOperator,Al\n${CSV}`],
  "a commented header": [`# ${CSV}`],
  "group names above the header": [`,Measured,\n${CSV}`],
  "blank rows": [`\n${CSV.replace("Al", "  \n,,\nAl")},,\n\n`],
  "comments among the rows": [CSV.replace("Al", "# checked, twice, thrice, again\nAl")],
  "trailing separators": [CSV.replaceAll("\n", ",,\n")],
  "trailing separators in the body": [`${HEADER}\n${BODY.join(",\n")},\n`],
  "trailing separators in the header": [CSV.replace("\n", ",\n")],
  "an empty margin": [CSV.replace(/^(?=.)/gm, ",")],
  "a repeated header": [CSV.replace("Bo", `${HEADER}\nBo`)],
  "R's write.csv": [written(",", ROWS.map((row, i) => [`"${i || ""}"`, ...row]))],
  "R's write.table": [
    written(" ", ROWS.map((row, i) => i ? [`"${i}"`, ...row] : row.map((x) => `"${x}"`))),
  ],
  "pandas' index": [written(",", ROWS.map((row, i) => [i ? i - 1 : "", ...row]))],
  "lines to skip": [`a,b,c\n1,2,3\n${CSV}x,"y\n`, { skip: 2, skipLines: [7] }],
  "a row of units": [CSV.replace("\n", "\n,cm,kg\n"), {}, "rows_skipped"],
  "a totals row": [`${CSV}Total,-0.625,1239.5\n`, {}, "rows_skipped"],
  "rows of statistics": [
    `${CSV}Mean,-0.208,413.2\nSD,1.9,681\n`,
    {},
    "rows_skipped",
    "rows_skipped",
  ],
  "a footnote": [`${CSV}\nSource: the lab,,\n`, {}, "rows_skipped"],
  "variables in rows": [written(",", COLUMNS), { transpose: true }],
  "variables in rows, under a title": [`Results\n${written(";", COLUMNS).replaceAll(".", ",")}`, {
    transpose: true,
  }],
  "gzip": [gzipSync(CSV)],
  "zip": [zipOf({ "README.md": "About", "__MACOSX/._a.csv": "", "a.csv": CSV })],
  "a zip of several files": [zipOf({ "a.csv": "1", "b.csv": CSV }), { sheet: "b.csv" }],
  "a workbook": [workbookOf({ Data: ROWS })],
  "a workbook, transposed": [
    workbookOf({ Data: [["Title"], ...COLUMNS.map((row) => [null, ...row])] }),
    { transpose: true },
  ],
  "a workbook's second sheet": [workbookOf({ A: [[1]], B: ROWS }), { sheet: "b" }],
  "a workbook with a cover": [workbookOf({ A: [["Made in", 2024]], B: ROWS })],
  "a workbook of two tables": [workbookOf({ A: ROWS, B: ROWS }), {}, "sheet_chosen"],
  "JSON rows": [json(ROWS)],
  "JSON records": [json(RECORDS, null, 2)],
  "JSON lines": [RECORDS.map((record) => json(record)).join("\n")],
  "JSON lines of rows, in gzip": [gzipSync(ROWS.map((row) => json(row)).join("\r\n"))],
  "JSON with a comment and a last comma": [`// data\n${json(RECORDS).replace(/]$/, ",]")}`],
  "JSON as a request's data": [json({ data: { columns: ROWS[0], rows: ROWS.slice(1) } })],
  "JSON under a key": [json({ count: 3, results: RECORDS })],
  "JSON columns": [json(Object.fromEntries(COLUMNS.map(([name, ...cells]) => [name, cells])))],
  "pandas' JSON": [
    json(Object.fromEntries(COLUMNS.map(([name, ...cells]) => [name, { ...cells }]))),
  ],
  "pandas' JSON by index": [json({ ...RECORDS })],
  "pandas' split JSON": [json({ columns: ROWS[0], index: [0, 1, 2], data: ROWS.slice(1) })],
};

for (const [form, [file, options, ...warnings]] of Object.entries(SAME)) {
  Deno.test(`a file gives the clean table: ${form}`, async () => {
    for (const size of [Infinity, 1]) {
      const table = await read(file, options, { size });
      assert.deepEqual(columnsOf(table), COLUMNS);
      assert.deepEqual(warningsOf(table), warnings);
    }
  });
}

const SPECTRA = [1, 2, 3, 4, 5].map((i) => [i / 8, 0.5, 1 / i, 0.25 * (i % 2)]);
const spectra = (names) => names.map((name, j) => [name, ...SPECTRA.map((row) => row[j])]);

/** The file, the columns that it holds, its options and its warnings. */
const OTHER = {
  "no header": ["1,2,3,4,5\n2,0,1,7,3", [["V1", 1, 2], ["V2", 2, 0], ["V3", 3, 1], ["V4", 4, 7], [
    "V5",
    5,
    3,
  ]]],
  "no header, with labels": ["a,1,5\nb,2,3", [["V1", "a", "b"], ["V2", 1, 2], ["V3", 5, 3]]],
  "no header, and gaps at first": ["a,,\nb,2,3\nc,4,1", [["V1", "a", "b", "c"], ["V2", NaN, 2, 4], [
    "V3",
    NaN,
    3,
    1,
  ]]],
  "no header, under a title": ["Run 7\n1;5\n2;3\n2;4", [["V1", 1, 2, 2], ["V2", 5, 3, 4]]],
  "one column": ["body mass\n1,5\n2,25\nNA", [["body mass", 1.5, 2.25, NaN]]],
  "one row": ["a;b\n1;2", [["a", 1], ["b", 2]]],
  "only words": ["a,b\nx,y\nz,NA", [["a", "x", "z"], ["b", "y", ""]]],
  "wavelengths for names": [
    written(",", [["y", 900, 902, 904], ...SPECTRA]),
    spectra(["y", "900", "902", "904"]),
  ],
  "only wavelengths": [
    written(",", [[900, 902, 904, 906], ...SPECTRA]),
    spectra(["900", "902", "904", "906"]),
    {},
    "header_guessed",
  ],
  "pandas' numbered columns": [",0,1\n0,7,1\n1,2,5", [["0", 7, 2], ["1", 1, 5]]],
  "years for names": [
    "land,2019,2020\nA,1,2\nB,3,5",
    [["land", "A", "B"], ["2019", 1, 3], ["2020", 2, 5]],
    {},
    "header_guessed",
  ],
  "numbered columns beside labels": ["Sample ID,3,1\na,5,7", [["Sample ID", "a"], ["3", 5], [
    "1",
    7,
  ]]],
  "sodium": ["Na,K,none\n1,2,3", [["Na", 1], ["K", 2], ["none", 3]]],
  "NumPy's text": ["# a b\n1.0e+00 2\n3 4", [["a", 1, 3], ["b", 2, 4]]],
  "NumPy's text under a comment": ["# made in May\n1.0e+00 2\n3 4", [["V1", 1, 3], ["V2", 2, 4]]],
  "numbers for names, as told": ["5,3\n1,2", [["5", 1], ["3", 2]], { header: true }],
  "words for data, as told": ["a,b\nc,d", [["V1", "a", "c"], ["V2", "b", "d"]], { header: false }],
  "R's row names": ['"x"\t"y"\n"Fiat 128"\t1\t2\n"Volvo"\t3\t4', [["row", "Fiat 128", "Volvo"], [
    "x",
    1,
    3,
  ], ["y", 2, 4]]],
  "R's row numbers after a filter": ['"","V1"\n"3",1\n"7",2', [["row", "row 3", "row 7"], [
    "V1",
    1,
    2,
  ]]],
  "repeated names": ["a,a,\n1,2,3", [["a", 1], ["a (2)", 2], ["V3", 3]], {}, "columns_renamed"],
  "missing values": ["a,b\n1,\n2,NA\n3,n/a\n4,NaN\n5,null\n6,.\n7,-\n8,?\n9,#N/A\n0,None", [[
    "a",
    1,
    2,
    3,
    4,
    5,
    6,
    7,
    8,
    9,
    0,
  ], ["b", ...Array(10).fill(NaN)]]],
  "missing values, as told": ["a,b\n-999.0,n.d.\n2,3", [["a", NaN, 2], ["b", NaN, 3]], {
    na: ["-999", "n.d."],
  }],
  "true and false": ["a,b\nTRUE,1\nfalse,2", [["a", 1, 0], ["b", 1, 2]]],
  "labels that look like numbers": ["id,x\n007,1\nNone,2\nA1,3\nB2,4", [[
    "id",
    "007",
    "None",
    "A1",
    "B2",
  ], ["x", 1, 2, 3, 4]]],
  "dates": ["a,b,date,x\n31.01.2024,2024-01-31 10:00,45322,1", [
    ["a", "31.01.2024"],
    ["b", "2024-01-31 10:00"],
    ["date", "2024-01-31"],
    ["x", 1],
  ]],
  "dates as numbers": [
    "OrderDate,day,timestamp,time_ms,update\n20240131,20240201,1706695200,1706695200000,45322",
    [
      ["OrderDate", "2024-01-31"],
      ["day", "2024-02-01"],
      ["timestamp", "2024-01-31T10:00:00"],
      ["time_ms", 1706695200000],
      ["update", 45322],
    ],
  ],
  "age brackets": ["age,x\n<18,1\n>65,2\n<18,4", [["age", "<18", ">65", "<18"], ["x", 1, 2, 4]]],
  "quotes and lines in a cell": ['a,x\n"p, ""q""\n\nr",1\n5" disk,2\n"s \\"t",3', [[
    "a",
    'p, "q"\n\nr',
    '5" disk',
    's "t',
  ], ["x", 1, 2, 3]]],
  "semicolons in labels": ["tags,x\na;b,1\nc;d,2", [["tags", "a;b", "c;d"], ["x", 1, 2]]],
  "a row that is called Total": [
    "a,x\np,1\nq,2\nTotal,9",
    [["a", "p", "q", "Total"], ["x", 1, 2, 9]],
    {},
    "summary_row",
  ],
  "sums without a label": [
    "x,y\n1,2\n1,2\n1,3\n2,2\n5,9",
    [["x", 1, 1, 1, 2, 5], ["y", 2, 2, 3, 2, 9]],
    {},
    "summary_row",
  ],
  "both decimal marks": ["a;b\n1,5;2.5", [["a", 1.5], ["b", 2.5]], {}, "mixed_decimal_marks"],
  "three decimals": ["a\tb\n1.234\t5.678", [["a", 1.234], ["b", 5.678]]],
  "thousands, as told": ["a;b\n1.234;5", [["a", 1234], ["b", 5]], { decimal: "comma" }],
  "a code page, as told": [latin1("\xc2\xe5\xf1,x\n1,2"), [["Вес", 1], ["x", 2]], {
    encoding: "windows-1251",
  }],
  "Windows' punctuation": [latin1("\x80 \x96 it\x92s,x\n1,2"), [["€ – it’s", 1], ["x", 2]]],
  "a bare matrix, transposed": ["1,5,2\n4,3,6", [["V1", 1, 5, 2], ["V2", 4, 3, 6]], {
    transpose: true,
  }],
  "R's matrix, transposed": ["s1 s2\ng1 1 2\ng2 3 4", [["row", "s1", "s2"], ["g1", 1, 2], [
    "g2",
    3,
    4,
  ]], { transpose: true }],
  "spectra, transposed": [
    written(",", [["nm", ..."abcde"], ...spectra([900, 902, 904, 906])]),
    [[
      "nm",
      ..."abcde",
    ], ...spectra(["900", "902", "904", "906"])],
    { transpose: true },
    "header_guessed",
  ],
  "records that differ": ['[{"a":1,"c":{"d":NaN}},{"a":2,"b":3,"c":{"d":4}}]', [["a", 1, 2], [
    "b",
    NaN,
    3,
  ], ["c.d", NaN, 4]]],
  "records with numbers for keys": ['{"id":"a","9.5":1,"10":2}', [["id", "a"], ["9.5", 1], [
    "10",
    2,
  ]]],
  "a header in brackets": ["[mm],[kg]\n1,2", [["[mm]", 1], ["[kg]", 2]]],
};

for (const [form, [file, columns, options, ...warnings]] of Object.entries(OTHER)) {
  Deno.test(`a file is read: ${form}`, async () => {
    const table = await read(file, options);
    assert.deepEqual(columnsOf(table), columns);
    assert.deepEqual(warningsOf(table), warnings);
  });
}

const LONG = "a,b\n" + "1.5,2\n".repeat(20_000);

/** The file, the error's code, what its message says, and the options. */
const REFUSED = {
  "a stray word": [
    CSV.replace("35", "about 35"),
    "bad_cell",
    /Row 2 of column "y" \(line 3\) holds "about 35".*--na/,
  ],
  "a stray word in the first row": ["name,x\na,oops\nb,2\nc,3", "bad_cell", /Row 1 of column "x"/],
  "a stray word far down": [
    `${LONG}\n"x\ny",1\n3,4x`,
    "bad_cell",
    /Row 20001 of column "a" \(line 20003\)/,
  ],
  "a stray word, transposed": ["a,1,2,3\nb,4,x,6", "bad_cell", /Row 2 of column "b" \(line 2\)/, {
    transpose: true,
  }],
  "a spreadsheet's error": [CSV.replace("35", "#DIV/0!"), "bad_cell", /#DIV\/0!/],
  "mostly detection limits": ["a,b\n1,2.5\n2,<0.5\n3,n.d.\n4,<0.5", "bad_cell", /"<0.5".*--na/],
  "mostly errors": ["a,b\n1,2.5\n2,#REF!\n3,#REF!\n4,#REF!", "bad_cell", /Row 2 .*#REF!/],
  "an infinity": [`${LONG}1e999,1`, "bad_cell", /not a finite number/],
  "two decimal marks in a column": ["a;b\n1,5;1\n2.5;2", "bad_cell", /"2.5".*is a comma/],
  "per cent among plain numbers": ["a,b\n5%,1\n6,2\n7,3", "bad_cell", /same unit/],
  "thousands or decimals": ['a,b\n"1,234",5\n950,6', "ambiguous_number", /"1,234".*--decimal/],
  "thousands or decimals, with semicolons": ["a;b\n1.234;5", "ambiguous_number", /--decimal/],
  "thousands or decimals, with tabs": [
    "a\tb\n12\t1\n1.234\t5\n950\t6",
    "ambiguous_number",
    /--decimal/,
  ],
  "a header or a stray word": [
    "oops,7,3\n1,5,4\n2,6,2",
    "ambiguous_header",
    /--header or --no-header/,
  ],
  "a header or a row in order": [
    "1,2,3,4\n" + "3,1,5,2\n1,4,2,6\n".repeat(5),
    "ambiguous_header",
    /Line 1/,
  ],
  "a header or a labelled row": ["well,4,5,9\nA1,3,1,2\nA2,5,9,1", "ambiguous_header", /--header/],
  "a comma too many in every row": ["a,b\n10,5,3\n25,5,6", "ragged_rows", /Line 2/],
  "a short row": [`${LONG}3\n1,2`, "ragged_rows", /Line 20002 has 1 cell .*--skip-lines 20002/],
  "a last row cut short": [`${CSV}Cy,3`, "ragged_rows", /Line 5/],
  "an unquoted comma": [CSV.replace("1200", "1,200"), "ragged_rows", /Line 2 has 4 cells.*quotes/],
  "unquoted decimal commas": ["a,b\n1,5,2,5\n3,5,4,5", "ragged_rows", /Line 2/],
  "an open quote": [CSV.replace("Al", '"Al'), "bad_quotes", /Line 3/],
  "two open quotes": [CSV.replace("Al", '"Al').replace("Bo", '"Bo'), "bad_quotes", /Line 3/],
  "a Cyrillic code page": [latin1("\xc2\xe5\xf1,x\n1,2"), "unknown_encoding", /--encoding/],
  "a Polish code page": [latin1("d\xb3ugo\x9c\xe6,x\n1,2"), "unknown_encoding", /--encoding/],
  "Shift JIS": [latin1("\x91\xcc\x8f\x64,x\n1,2"), "unknown_encoding", /--encoding/],
  "a wrong encoding": [latin1(CSV), "bad_encoding", /not utf-8/, { encoding: "utf-8" }],
  "an unknown encoding": [CSV, "invalid_option", /"klingon"/, { encoding: "klingon" }],
  "nothing": ["", "empty_table", /no rows/],
  "a header alone": [HEADER, "empty_table", /no rows/],
  "an old workbook": [
    latin1("\xd0\xcf\x11\xe0\xa1\xb1"),
    "unsupported_format",
    /\.xls .*save it as CSV/,
  ],
  "a web page": ["<!DOCTYPE html><p>Not found", "unsupported_format", /web page/],
  "an OpenDocument file": [zipOf({ mimetype: "x" }), "unsupported_format", /office/],
  "gzip cut short": [gzipSync(CSV).subarray(0, -12), "bad_file", /cut short/],
  "a workbook cut short": [workbookOf({ A: ROWS }).subarray(0, -30), "bad_file", /cut short/],
  "an unknown sheet": [workbookOf({ A: ROWS }), "unknown_sheet", /"A"/, { sheet: 2 }],
  "a zip of several tables": [zipOf({ "a.csv": CSV, "b.csv": CSV }), "ambiguous_sheet", /--sheet/],
  "broken JSON": ['[{"a": 1},\n{"a" 2}]', "invalid_json", /line 2 has "2" where a colon/],
  "JSON cut short": [json(ROWS).slice(0, -1), "invalid_json", /ends too early/],
};

for (const [form, [file, code, message, options]] of Object.entries(REFUSED)) {
  Deno.test(`a file is refused: ${form}`, () =>
    assertRefused(readColumns(file, options), code, message));
}
