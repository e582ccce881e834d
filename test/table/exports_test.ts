/** Tables as other programs export them: the files of fixtures/files, and others of their kinds. */
import assert from "node:assert/strict";
import { fit, predict } from "../../src/mod.ts";
import { assertClose, assertRefused, warningCodes } from "../support/checks.ts";
import { columnsOf, fixture, read, warningsOf } from "./support.ts";

const pca = { method: "pca", components: 1 };
const textOf = (name) => new TextDecoder().decode(fixture(name));
const fitted = (name, reading, options) =>
  fit({ file: fixture(name), ...reading }, { ...pca, ...options });
const messageOf = (result, code) =>
  result.warnings.find((warning) => warning.code === code)?.message;
const transpose = { transpose: true }, CLEAN = [0.467, 0.698, 0.543];
const LEVELS = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"];

/** The file, how it is read, the options, its rows, its loadings, and what each warning says. */
const FITS = [
  ["clean.csv", {}, {}, 10, CLEAN, {}],
  ["clean.parquet", {}, {}, 10, CLEAN, {}],
  ["indexed.parquet", {}, {}, 10, CLEAN, { text_columns: /"stone"/ }],
  ["two-members.csv.gz", {}, {}, 10, CLEAN, {}],
  ["openpyxl.xlsx", {}, {}, 10, CLEAN, {}],
  ["streamed.xlsx", {}, {}, 10, CLEAN, {}],
  ["stones.arff", {}, {}, 10, CLEAN, { text_columns: /"beach"/ }],
  ["counts.mtx", {}, {}, 8, [-0.299, 0.354, 0.783, -0.404, 0.097], {}],
  ["coded-missing.csv", { na: [-99.99] }, { missing: "drop" }, 9, [0.705, 0.499, 0.366, 0.348], {
    text_columns: /"Date"/,
    rows_dropped: /3 rows/,
  }],
  ["stacked-tables.csv", {}, {}, 8, [0.272, 0.912, -0.307], {
    stacked_tables: /line 12.*--skip 12/,
    text_columns: /"row"/,
  }],
  ["stacked-tables.csv", { skipLines: ["11-21"] }, {}, 8, [0.272, 0.912, -0.307], {
    text_columns: /"row"/,
  }],
  ["multi-select.csv", {}, { ignore: ["Q4"] }, 10, [0.692, 0.453, 0.562], {}],
  ["three-header-rows.csv", {}, {}, 10, [0.415, 0.586, 0.696], {
    rows_skipped: /Lines 2 and 3/,
    text_columns: /"ResponseId"/,
  }],
  ["description-row.csv", {}, {}, 10, [0.642, 0.370, 0.671], {
    rows_skipped: /Line 2 /,
    text_columns: /"tree", "site"/,
  }],
  [
    "gene-counts.txt",
    transpose,
    {},
    4,
    [-0.052, 0.478, 0.063, 0.074, 0.051, -0.076, 0.855, 0.141],
    { annotation_columns: /"Chr", "Start", "End", "Length"$/, text_columns: /"Geneid"/ },
  ],
  ["gene-counts.txt", transpose, { select: ["*.bam"] }, 4, [
    -0.052,
    0.478,
    0.063,
    0.074,
    0.051,
    -0.076,
    0.855,
    0.141,
  ], { text_columns: /"Geneid"/ }],
  ["annotation-rows.tsv", transpose, {}, 6, [0.636, 0.285, 0.008, -0.244, 0.500, 0.248, -0.379], {
    annotation_columns: /"family"/,
    text_columns: /"tissue", "treatment"/,
  }],
  ["annotation-rows.tsv", transpose, { ignore: ["family", "t*"] }, 6, [
    0.636,
    0.285,
    0.008,
    -0.244,
    0.500,
    0.248,
    -0.379,
  ], { text_columns: /"gene"$/ }],
  ["numbered-rows.tsv", transpose, {}, 4, [-0.382, 0.790, -0.039, -0.467, 0.098], {
    text_columns: /OTU/,
  }],
  ["series-matrix.txt", transpose, {}, 4, [0.065, 0.152, 0.265, 0.387, 0.223, 0.544, 0.638], {
    text_columns: /"ID_REF"$/,
  }],
  ["genotypes.raw", {}, { ignore: ["SEX", "PHENOTYPE"] }, 10, [
    0.386,
    0.653,
    -0.175,
    -0.627,
    -0.027,
  ], { text_columns: /"FID", "IID", "PAT", "MAT"/ }],
  ["flagged-numbers.tsv", {}, { missing: "drop" }, 7, [0.457, 0.510, 0.555, 0.473], {
    header_guessed: /2019/,
    flags_dropped: /"16.7 b"/,
    text_columns: /geo/,
    rows_dropped: /2 rows/,
  }],
  ["likert-words.csv", { levels: LEVELS }, {}, 12, [0.415, 0.634, 0.357, 0.547], {}],
  ["numbered-header.csv", {}, {}, 10, [0.710, -0.242, 0.538, -0.386], {
    header_guessed: /--no-header/,
  }],
];

for (const [name, reading, options, rows, loadings, warnings] of FITS) {
  Deno.test(`${name} gives the clean table's fit with ${JSON.stringify({ ...reading, ...options })}`, async () => {
    const result = await fitted(name, reading, options);
    assert.equal(result.scores.length, rows);
    assertClose(result.loadings.flat(), loadings, 6e-4);
    // How uneven the spreads are is no matter of reading.
    const codes = warningCodes(result).filter((code) => code !== "uneven_variances");
    assert.deepEqual(codes, Object.keys(warnings));
    for (const code of codes) assert.match(messageOf(result, code), warnings[code]);
  });
}

Deno.test("what is fitted in doubt is named, with the flag that settles it", async () => {
  for (
    const [name, reading, code, message] of [
      ["coded-missing.csv", {}, "missing_code", /^-99.99 .*"Chips".*--na -99.99$/],
      ["multi-select.csv", {}, "comma_lists", /"Q4".*--ignore.*--decimal/],
      ["genotypes.raw", {}, "bookkeeping_columns", /--ignore SEX,PHENOTYPE$/],
      ["gene-counts.txt", {}, "bookkeeping_columns", /--ignore Chr,Start,End,Length$/],
      [
        "protein-groups.txt",
        transpose,
        "annotation_observations",
        /"Peptides", "Mol. w.*"Intensity".*--select/,
      ],
      ["durations.xlsx", {}, "durations", /"worked".*days/],
    ]
  ) assert.match(messageOf(await fitted(name, reading), code), message);
  assert.equal(
    messageOf(await fitted("multi-select.csv", { decimal: "comma" }), "comma_lists"),
    undefined,
  );
  assert(
    (await read(fixture("durations.xlsx"))).columns.find(({ name }) => name === "worked").values
      .includes(1.09375),
  );
  for (
    const [data, advice] of [
      [
        { csv: "g1\t1\t2\ng2\t5\t3\n__no_feature\t90\t70", transpose: true },
        /--ignore __no_feature$/,
      ],
      [
        { csv: "ResponseId,Duration (in seconds),Q1\na,95,1\nb,260,4" },
        /--ignore "Duration \(in seconds\)"$/,
      ],
    ]
  ) assert.match(messageOf(await fit(data, pca), "bookkeeping_columns"), advice);
  await assertRefused(fitted("likert-words.csv"), "no_variables", /--levels/);
  await assertRefused(fitted("flipped-bit.zip"), "bad_file", /damaged/);
  await assertRefused(fitted("clean.dta"), "unsupported_format", /Stata.*export delimited/);
});

Deno.test("a few observations are chosen among many, for the fit and for new rows", async () => {
  const options = { select: ["LFQ intensity *"], transform: "log1p" };
  const model = await fitted("protein-groups.txt", transpose, options);
  assert.deepEqual([model.variables.length, model.scores.length, model.format], [8, 4, 2]);
  assertClose(model.loadings[5], [0.999], 6e-4);
  assert.equal(model.labels[0].values[3], "LFQ intensity B2");
  assertClose(
    (await predict(model, { file: fixture("protein-groups.txt"), transpose: true })).scores,
    model.scores,
  );
  const log = fitted("protein-groups.txt", transpose, { ...options, transform: "log" });
  await assertRefused(log, "outside_transform", /"PR006" holds 0.*log1p.*--na 0/);
  const both = await fitted("protein-groups.txt", transpose, {
    select: ["LFQ*", "PR001", "pr002"],
    ignore: ["*B2"],
  });
  assert.deepEqual([both.variables, both.scores.length], [["PR001", "PR002"], 3]);
  await assertRefused(
    fitted("protein-groups.txt", transpose, { select: ["TMT*"] }),
    "unknown_column",
    /"TMT\*"/,
  );
});

Deno.test("a name is a pattern only where no column has it", async () => {
  const csv = "a*,a1,a2,b1\n1,2,4,8\n2,1,3,3\n4,4,1,2";
  const variables = async (options) =>
    (await fit({ csv }, { ...pca, ...options })).variables.join();
  assert.equal(await variables({ ignore: ["a*"] }), "a1,a2,b1");
  assert.equal(await variables({ select: ["*1"] }), "a1,b1");
  assert.equal(await variables({ select: ["*"], ignore: ["*2", "b*1"] }), "a*,a1");
  await assertRefused(variables({ ignore: ["c*"] }), "unknown_column", /"c\*"/);
});

Deno.test("a transform gives the fit of the transformed variables, and spares the target", async () => {
  const rows = [[1, 4, 2], [9, 2, 5], [4, 16, 3], [25, 1, 9], [2, 3, 1], [7, 7, 6]];
  const options = { method: "pcr", target: "V3", components: 2 };
  for (const transform of ["log", "log1p", "sqrt"]) {
    const by = rows.map(([a, b, y]) => [Math[transform](a), Math[transform](b), y]);
    const [model, plain] = [await fit(rows, { ...options, transform }), await fit(by, options)];
    assertClose(model.coefficients, plain.coefficients);
    assertClose((await predict(model, rows)).predictions, (await predict(plain, by)).predictions);
  }
});

Deno.test("a category is fitted once it is encoded", async () => {
  const options = { method: "nnfsg", target: "yield", sparsity: 0, grouping: 0 };
  const data = { file: fixture("categories.csv") };
  assert.match(messageOf(await fit(data, options), "text_columns"), /categories/);
  const { coefficients: [rain, sun, clay, loam, sand] } = await fit(data, {
    ...options,
    categories: "encode",
  });
  assertClose([rain, sun, loam - clay, sand - clay], [0.1, 0.5, 6, 3], 1e-3);
});

Deno.test("pandas' split layout is data, and its index no variable", async () => {
  const { data, options } = JSON.parse(textOf("split-request.json"));
  assert.deepEqual(await fit(data, options), await fitted("clean.csv"));
  const named = await fit({ columns: [0, 1], data: [[1, 2], [3, 5]], index: ["a", "b"] }, pca);
  assert.deepEqual([named.variables, named.labels[0].values], [["0", "1"], ["a", "b"]]);
});

Deno.test("a model reads new rows with its own codes and levels", async () => {
  const csv =
    "pain,sleep,dose\nNone,Mild,1\nmild,Severe,-99\nSevere,None,3\nNone,None,n.d.\nMild,Mild,8";
  const model = await fit({ csv, levels: ["None", "Mild", "Severe"], na: [-99, "n.d."] }, {
    ...pca,
    missing: "mean",
  });
  assertClose(
    model.scores,
    (await fit([[1, 2, 1], [2, 3, 4], [3, 1, 3], [1, 1, 4], [2, 2, 8]], pca)).scores,
  );
  assertClose((await predict(model, { csv })).scores, model.scores);
  assertClose((await predict(model, [{ pain: "None", sleep: "None", dose: -99 }])).scores, [
    model.scores[3],
  ]);
  assertClose((await predict(model, [["Mild", 3, "n.d."]])).scores, [model.scores[1]]);
  await assertRefused(
    predict(model, [{ pain: "Awful", sleep: "Mild", dose: 1 }]),
    "bad_cell",
    /"Awful"/,
  );
  const visits = await fit({ csv: "a,b\n0,1\n1,2\n2+,4", levels: ["0", "1", "2+"] }, pca);
  assert.deepEqual([model.format, visits.format], [1, 2]);
  assertClose((await predict(visits, [{ a: 1, b: 2 }])).scores, [visits.scores[1]]);
});

const lines = (count, line) => Array.from({ length: count }, (_, i) => line(i)).join("\n");
const AB = [["a", 1, 3, 5], ["b", 2, 4, 7]], BODY = "1,2\n3,4\n5,7";
const GENES = [["id", "s1", "s2"], ["g1", 1, 2], ["g2", 3, 4], ["g3", 5, 7]];

/** Other files of the same kinds: the text, its columns, its options and its warnings. */
const KINDS = {
  "a second table with no title": [`a,b\n${BODY}\n\na,b\n9,9\n8,8`, AB, {}, "stacked_tables"],
  "a second table with no blank line": [`a,b\n${BODY}\nCounts\na,b\n9,9`, AB, {}, "stacked_tables"],
  "a second table that is wider and longer": [
    `a,b\n${BODY}\n\nCounts\nx,y,z\n${lines(30, (i) => `${i},1,"2`)}`.replaceAll('"', ""),
    AB,
    {},
    "stacked_tables",
  ],
  "a second table under totals": [
    `k,a,b\nx,1,2\ny,3,4\nz,5,7\nTotal,9,13\n,,\nBy year,,\nk,2019,2020\nx,4,4`,
    [["k", "x", "y", "z"], ...AB],
    {},
    "stacked_tables",
    "rows_skipped",
  ],
  "the second table, as told": [`x,y\n9,9\n8,8\n\nCounts\na,b\n${BODY}`, AB, { skip: 5 }],
  "tables joined, as told": [`a,b\n1,2\n\nMore\na,b\n3,4\n5,7`, AB, { skipLines: ["3-5"] }],
  "labels that start over": [
    "k,a\nx,1\ny,3\nk,a\nx,5",
    [["k", "x", "y", "x"], AB[0]],
    {},
    "stacked_tables",
  ],
  "units beside a description": [
    "k,a,b\nName,cm,cm\nx,1,2\ny,3,4\nz,5,7",
    [["k", "x", "y", "z"], ...AB],
    {},
    "rows_skipped",
  ],
  "LibreOffice's workbook, with times under and over a day": [
    fixture("libreoffice.xlsx"),
    [
      ["name", "Zoë", "Al"],
      ["when", "2024-01-31", "2024-02-01"],
      ["t", 1.09375, 0.0625],
      ["f", 3, 8],
      ["p", 0.12, 0.5],
      ["b", 1, 0],
    ],
    {},
    "durations",
  ],
  "a blank line under every row": ["a,b\n\n1,2\n\n3,4\n\na,b\n\n5,7", AB],
  "ranges of lines": [`x\ny;z\na,b\n1,2\n"\n3,4\n5,7\n0\n0`, AB, { skipLines: ["1-2", 5, "8-"] }],
  "a row of types": [`a,b\nnumeric,numeric\n${BODY}`, AB, {}, "rows_skipped"],
  "descriptions and units": [`a,b\nThe first,The second\ncm,cm\n${BODY}`, AB, {}, "rows_skipped"],
  "a survey of words": [
    'a,b\nFirst?,Second?\n"{""ImportId"":""1""}","{""ImportId"":""2""}"\nlow,high\nhigh,Mid \nlow,',
    [["a", 1, 3, 1], ["b", 3, 2, NaN]],
    { levels: ["low", "mid", "high"] },
    "rows_skipped",
  ],
  "a word that is no level": [
    "a,b\nlow,low\nhigh,high\nlow,unsure",
    [["a", 1, 2, 1], ["b", "low", "high", "unsure"]],
    { levels: ["low", "high"] },
    "unlisted_level",
  ],
  "None as a gap beside None as a level": ["a,b\nNone,1.5\nSome,None\nNone,7", [["a", 1, 2, 1], [
    "b",
    1.5,
    NaN,
    7,
  ]], { levels: ["None", "Some"] }],
  "other flags": ["a,b\n1*,2 (p)\n3,4 [e]\n5,7 (p)", AB, {}, "flags_dropped"],
  "flags in the first row, and decimal commas": [
    "a;b\n1,0 p;2,0 e\n3,0;4,0\n5,0;7,0",
    AB,
    {},
    "flags_dropped",
  ],
  "units beside flags": [
    "a,b,c\n1 p,5 kg,2 s\n3,6 kg,4 s\n5,1 kg,7 s",
    [AB[0], ["b", "5 kg", "6 kg", "1 kg"], ["c", "2 s", "4 s", "7 s"]],
    {},
    "flags_dropped",
  ],
  "months": ["month,period,x\n201912,200001,201901\n202001,200002,201902", [
    ["month", "2019-12", "2020-01"],
    ["period", "2000-01", "2000-02"],
    ["x", 201901, 201902],
  ]],
  "halves with a decimal comma": ['a,b\n"1,5",1\n2,2\n"3,5",3', [["a", 1.5, 2, 3.5], [
    "b",
    1,
    2,
    3,
  ]]],
  "one column with a decimal comma": ['a,b\n"11,5",1\n"12,7",2\n"9,3",3', [["a", 11.5, 12.7, 9.3], [
    "b",
    1,
    2,
    3,
  ]]],
  "two questions with ticks": [
    'a,b,c\n"1,2","2,3",1\n"1,4","1,3",2\n"2,3","3,4",3',
    [["a", 1.2, 1.4, 2.3], ["b", 2.3, 1.3, 3.4], ["c", 1, 2, 3]],
    {},
    "comma_lists",
    "comma_lists",
  ],
  "rows like pandas' header": ["0,1,2\n1,1,0\n0,1,2\n2,0,0", [["V1", 0, 1, 0, 2], [
    "V2",
    1,
    1,
    1,
    0,
  ], ["V3", 2, 0, 2, 0]]],
  "featureCounts in full": [
    '# Program:featureCounts v2; Command:"featureCounts" "-a"\nid\tChr\tStart\tEnd\tStrand\tLength\ts1\ts2\n' +
    "g1\tchr1;chr1\t1;5\t3;9\t+;+\t8\t1\t2\ng2\tchrX\t10\t20\t-\t11\t3\t4\ng3\tchrX\t30\t40\t-\t11\t5\t7",
    GENES,
    transpose,
  ],
  "GCT": [
    "#1.2\n3\t2\nid\tDescription\ts1\ts2\ng1\tan enzyme\t1\t2\ng2\ta pump\t3\t4\ng3\tna\t5\t7",
    GENES,
    transpose,
  ],
  "a taxonomy after the counts": [
    "id\ts1\ts2\ttaxonomy\ng1\t1\t2\tk__A; p__B\ng2\t3\t4\tk__A\ng3\t5\t7\tk__C",
    GENES,
    transpose,
  ],
  "Entrez ids beside symbols": [
    "id,Entrez_Gene_Id,s1,s2\ng1,7157,1,2\ng2,672,3,4\ng3,1,5,7",
    GENES,
    transpose,
  ],
  "totals under the genes": [
    "id,s1,s2\ng1,1,2\ng2,3,4\ng3,5,7\nTotal,9,13",
    GENES,
    transpose,
    "rows_skipped",
  ],
  "names after the counts": ["s1,s2,id\n1,2,g1\n3,4,g2\n5,7,g3", GENES, transpose],
  "PLINK's transposed genotypes": [
    "CHR\tid\t(C)M\tPOS\tALT\ts1\ts2\n1\tg1\t0\t11\tA\t1\t2\n1\tg2\t0\t25\tA\t3\t4\n2\tg3\t0\t9\tT\t5\t7",
    GENES,
    transpose,
  ],
  "a Eurostat column that is all flagged": [
    "geo\\time\ta\tb\nx\t1 d\t2 d\ny\t3\t4 d\nz\t5\t7 d",
    [["geo\\time", "x", "y", "z"], ...AB],
    {},
    "flags_dropped",
  ],
  "tables of returns, under a preface": [
    "Made from the 202312 database, with care.\nGaps are -99.99 or -999.\n\n\n  Value Weighted -- Monthly\n,a ,b\n" +
    "192607,  1.00,  2.00\n192608,  3.00,  4.00\n192609,  5.00,  7.00\n\n\n  Equal Weighted -- Annual\n,a ,b\n  1927,  9.00,  9.00\n\nCopyright 2023",
    [["row", "row 192607", "row 192608", "row 192609"], ...AB],
    {},
    "stacked_tables",
  ],
  "tables parted by blanks": [
    "a b c d e\n1 2 3 4 5\n2 3 4 5 1\n\nFirms -- Monthly\na b c d e\n9 9 9 9 9",
    [["a", 1, 2], ["b", 2, 3], ["c", 3, 4], ["d", 4, 5], ["e", 5, 1]],
    {},
    "stacked_tables",
  ],
  "the start and the end of a trial": ["id,Start,End\ng1,1,2\ng2,3,4\ng3,5,7", [[
    "id",
    "Start",
    "End",
  ], ...GENES.slice(1)], transpose],
  "numbered samples": [
    "gene,7,3\ng1,1,2\ng2,3,4\ng3,5,7",
    [["gene", "7", "3"], ...GENES.slice(1)],
    transpose,
  ],
  "numbered genes under no corner": ["s1\ts2\n7157\t1\t2\n672\t3\t4", [["row", "s1", "s2"], [
    "7157",
    1,
    2,
  ], ["672", 3, 4]], transpose],
  "numbered probes under any corner": [
    "spot,s1\n9,0.5\n4,1.5\n7,2\n1,3.5",
    [["spot", "s1"], ["9", 0.5], ["4", 1.5], ["7", 2], ["1", 3.5]],
    transpose,
    "header_guessed",
  ],
  "long metadata with stray quotes": [
    `${
      lines(300, () => `!Series_summary\t"5" of ${"text, ".repeat(50)}"`)
    }\nid\ts1\ts2\ng1\t1\t2\ng2\t3\t4\ng3\t5\t7\n!series_matrix_table_end`,
    GENES,
    transpose,
  ],
};

for (const [form, [file, columns, options, ...warnings]] of Object.entries(KINDS)) {
  Deno.test(`an export is read: ${form}`, async () => {
    const table = await read(file, options);
    assert.deepEqual(columnsOf(table), columns);
    assert.deepEqual(warningsOf(table), warnings);
  });
}

Deno.test("what comes far down a file is found as it would be near the top", async () => {
  const first = lines(20_000, (i) => `r${i},${i % 7}.5,1`);
  for (const between of ["\n,a,b", "Annual\n,a,b", "\nAnnual\n,x,y,z"]) {
    const table = await read(`,a,b\n${first}\n${between}\n${first}`);
    assert.deepEqual([table.rows, warningsOf(table)], [20_000, ["stacked_tables"]]);
  }
  const genes = lines(400, (i) => `g${i}\t${i < 300 ? 1 : "X"}\t${i}\t2\t${i > 390 ? "+" : ""}`);
  const table = await read(`id\tChr\ts1\ts2\tReverse\n${genes}`, transpose);
  assert.deepEqual(columnsOf(table).at(-1), ["g399", 399, 2]);
  assert.deepEqual(table.transposed, {
    observations: ["s1", "s2"],
    annotations: ["Chr", "Reverse"],
  });
});

Deno.test("a title with no header under it is refused, and its advice keeps the first table", async () => {
  const csv = `a,b\n${BODY}\n\nCounts\n9,9\n8,8`;
  await assertRefused(read(csv), "ragged_rows", /"Counts".*--skip-lines 6-;/);
  assert.deepEqual(columnsOf(await read(csv, { skipLines: ["6-"] })), AB);
  await assertRefused(fit({ csv, skipLines: ["7-3"] }, pca), "invalid_data", /range/);
});

Deno.test("a code for a gap is told from a real extreme", async () => {
  const codeIn = async (values) => {
    const result = await fit(values.map((x, i) => [x, i % 3]), pca);
    return messageOf(result, "missing_code")?.split(" ")[0];
  };
  for (
    const [code, ...rest] of [
      [-999, 3.5, -2, 8],
      [999, 25, 61, 40, 33],
      [99, 99, 98, 1, 4, 7],
      [9, 9, 9, 1, 5, 3],
      [-200, -200, 900, 1400, 0],
      [-99.99, -99.99, -60.5, 120.25],
      [9.96921e36, 280.5, 291],
      [-9, -9, 0, 1, 2],
      [-99, 0, 80, 450],
      [-1, -1, 1, 5],
      [-999.25, -300.5, 2000],
    ]
  ) assert.equal(await codeIn([...rest, code]), String(code));
  for (
    const values of [[99, 99, 60, 72, 15], [9, 9, 9, 0, 1, 4], [97, 97, 86, 78], [-9, -3, 2, 8], [
      999,
      870,
      120,
    ], [
      -1,
      -1,
      0,
      1,
    ], [88, 2, 5, 7]]
  ) {
    assert.equal(await codeIn(values), undefined, `${values}`);
  }
});

Deno.test("a pattern passes over the target, and a word among few numbers is a level", async () => {
  const csv = `y,y2,x,engine\n${
    lines(24, (i) => `${i % 5},${i % 7},${i},${i === 1 ? "" : [4, 6, 8, "rotary"][i % 4]}`)
  }`;
  const pcr = { method: "pcr", target: "y", components: 1, categories: "encode", missing: "mean" };
  const model = await fit({ csv }, { ...pcr, ignore: ["y*"] });
  assert.deepEqual(model.variables, ["x", "engine=4", "engine=6", "engine=8", "engine=rotary"]);
  assert.match(messageOf(model, "mixed_columns"), /"engine".*--na/);
  assert.match(messageOf(model, "cells_filled"), /1 missing cell /);
  assert.equal((await predict(model, { csv })).predictions.length, 24);
  await assertRefused(fit({ csv }, { ...pcr, ignore: ["Y"] }), "invalid_option", /both the target/);
});

Deno.test("a fit that needs means says so where a covariance matrix has none", async () => {
  const data = { covariance: [[2, 1], [1, 2]], observations: 20 };
  const warns = async (...args) => warningCodes(await fit(...args)).includes("means_unknown");
  const pcr = { method: "pcr", target: "V2", components: 1 };
  assert.deepEqual(
    [
      await warns(data, pcr),
      await warns(data, { ...pca, center: false }),
      await warns(data, pca),
      await warns({ ...data, means: [1, 2] }, pcr),
    ],
    [true, true, false, false],
  );
});
