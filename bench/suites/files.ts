/** Reading files: time and memory at 200 MB, and the longest turn for each format at 32 MB. */
import { Buffer } from "node:buffer";
import { createReadStream } from "node:fs";
import process from "node:process";
import { gzipSync } from "node:zlib";
import { readTable } from "../../src/cli/table.ts";
import { Random } from "../../src/linalg/random.ts";
import { readData } from "../../src/table/read/mod.ts";
import { parseJson, workbookOf } from "../../test/table/support.ts";
import { figure, isolated, report, reportSpeed } from "../harness.ts";

const MB = 1e6;

/** A stopwatch in ms that leaves out time spent waiting for a core, as far as that can be told. */
function stopwatch(): () => number {
  const wall = performance.now(), cpu = process.cpuUsage();
  return () => {
    const { user, system } = process.cpuUsage(cpu);
    return Math.min(performance.now() - wall, (user + system) / 1000);
  };
}

/** Up to 500 different rows, repeated to fill about `bytes` of CSV. */
function rowsOf(columns: number, bytes: number, spell: (x: number) => number): number[][] {
  const random = Random.stream(1, 0),
    row = (): number[] => Array.from({ length: columns }, () => spell(random.normal()));
  const count = Math.ceil(bytes / (row().join().length + 1));
  const distinct = Array.from({ length: Math.min(count, 500, Math.ceil(1e6 / columns)) }, row);
  return Array.from({ length: count }, (_, i) => distinct[i % distinct.length]);
}

const rounded = (x: number): number => Math.round(1e6 * x) / 1e6;
const namesOf = (rows: number[][]): string[] => rows[0].map((_, j) => `x${j}`);

function csvOf(rows: number[][], label: boolean = false): string {
  const lines = new Map<number[], string>();
  for (const row of rows) if (!lines.has(row)) lines.set(row, row.join());
  const body = rows.map((row, i) => `${label ? `"case ${i}",` : ""}${lines.get(row)}\n`);
  return `${label ? '"",' : ""}${namesOf(rows).join()}\n${body.join("")}`;
}

export async function readOurs(
  path: string,
): Promise<{ seconds: number; cells: number; last: unknown }> {
  const elapsed = stopwatch();
  const { rows, columns } = await readTable(path, {});
  const seconds = elapsed() / 1000;
  return { seconds, cells: rows * columns.length, last: columns.at(-1)!.values.at(-1) };
}

/** papaparse streams the file and splits it into strings, which are dropped unread. */
export async function readBare(path: string): Promise<number> {
  const { default: papa } = await import("papaparse"), elapsed = stopwatch();
  await new Promise((complete) => {
    papa.parse(createReadStream(path, "utf8"), { delimiter: ",", chunk: () => {}, complete });
  });
  return elapsed() / 1000;
}

async function largeFile(name: string, rows: number[][], label?: boolean): Promise<void> {
  const path = Deno.makeTempFileSync({ suffix: ".csv" });
  try {
    Deno.writeTextFileSync(path, csvOf(rows, label));
    const { value, peakMb, idleMb } = await isolated<Awaited<ReturnType<typeof readOurs>>>(
      import.meta.url,
      "readOurs",
      path,
    );
    if (value.last !== rows.at(-1)!.at(-1)) throw new Error(`${name} was misread`);
    const bare = await isolated<number>(import.meta.url, "readBare", path);
    const ratio = (peakMb - idleMb) / (8 * value.cells / MB);
    name = `200 MB, ${rows.length} × ${rows[0].length}, ${name}`;
    reportSpeed(`${name}, beside bare papaparse`, value.seconds, bare.value, 0.5);
    report(`${name}, peak memory`, `${figure(ratio)}× the matrix`, ["at most 3×", ratio <= 3]);
  } finally {
    Deno.removeSync(path);
  }
}

export async function readSparse(
  path: string,
  transpose: boolean,
): Promise<{ seconds: number; cells: number }> {
  const elapsed = stopwatch(), { columns } = await readTable(path, { transpose });
  const stored = columns.map((column) => column.kind === "sparse" ? column.cells.at.length : 0);
  return { seconds: elapsed() / 1000, cells: stored.reduce((a, b) => a + b) };
}

/** Counts as a sequencer's pipeline writes them: genes by cells, one cell after another. */
async function largeSparseFile(genes: number, cells: number, perCell: number): Promise<void> {
  const path = Deno.makeTempFileSync({ suffix: ".mtx" }), random = Random.stream(2, 0);
  const count = cells * perCell, span = genes / perCell;
  try {
    let text = `%%MatrixMarket matrix coordinate integer general\n${genes} ${cells} ${count}\n`;
    for (let cell = 1; cell <= cells; cell++) {
      for (let l = 0; l < perCell; l++) {
        text += `${Math.floor(span * (l + random.uniform())) + 1} ${cell} ${1 + l % 13}\n`;
      }
      if (cell % 50 > 0 && cell < cells) continue;
      Deno.writeTextFileSync(path, text, { append: true });
      text = "";
    }
    const { value, peakMb } = await isolated<Awaited<ReturnType<typeof readSparse>>>(
      import.meta.url,
      "readSparse",
      path,
      true,
    );
    if (value.cells !== count) throw new Error("The sparse file was misread");
    const measured = `${figure(value.seconds)} s and ${figure(peakMb)} MB`;
    report(`Matrix Market, ${count} non-zeros`, measured, ["under 350 MB", peakMb < 350]);
  } finally {
    Deno.removeSync(path);
  }
}

/** The time of read-excel-file's streaming reader, in seconds. */
export async function readWithLibrary(path: string): Promise<number> {
  const { readSheet } = await import("read-excel-file/node"), elapsed = stopwatch();
  await readSheet(path);
  return elapsed() / 1000;
}

async function largeWorkbook(rows: number[][]): Promise<void> {
  const path = Deno.makeTempFileSync({ suffix: ".xlsx" });
  try {
    Deno.writeFileSync(path, workbookOf({ A: [namesOf(rows), ...rows] }));
    const ours = await isolated<{ seconds: number }>(import.meta.url, "readOurs", path);
    const library = await isolated<number>(import.meta.url, "readWithLibrary", path);
    const cost = (seconds: number, { peakMb, idleMb }: typeof ours | typeof library): string =>
      `${figure(seconds)} s and ${figure(peakMb - idleMb)} MB`;
    report(
      `A workbook of ${rows.length} × ${rows[0].length}`,
      `${cost(ours.value.seconds, ours)}; read-excel-file ${cost(library.value, library)}`,
    );
  } finally {
    Deno.removeSync(path);
  }
}

/** Reads a file, and gives the time and the longest stretch that offered no turn, in ms. */
export async function turnsOf(path: string, how: string): Promise<[number, number]> {
  const bytes = Deno.readFileSync(path),
    csv = how === "text" || how === "body" ? new TextDecoder().decode(bytes) : "";
  const elapsed = stopwatch();
  let stretch = elapsed, longest = 0;
  function breathe(): undefined {
    longest = Math.max(longest, stretch());
    stretch = stopwatch();
  }
  const host = { now: elapsed, breathe };
  if (how === "body") await readData(await parseJson(csv, 1 << 16, undefined, breathe), host);
  else await readData(csv ? { csv } : { file: bytes, transpose: how === "transpose" }, host);
  breathe();
  return [elapsed(), longest];
}

async function turns(name: string, file: string | Uint8Array, how: string = "file"): Promise<void> {
  const path = Deno.makeTempFileSync();
  try {
    Deno.writeFileSync(path, Buffer.from(file));
    const { value: [ms, longest] } = await isolated<number[]>(
      import.meta.url,
      "turnsOf",
      path,
      how,
    );
    const measured = `${figure(ms)} ms, at most ${figure(longest)} ms without a turn`;
    report(`32 MB, ${name}`, measured, ["at most 40 ms", longest <= 40]);
  } finally {
    Deno.removeSync(path);
  }
}

export default async function (): Promise<void> {
  await largeFile("six decimals", rowsOf(200, 200 * MB, rounded));
  await largeFile("wide", rowsOf(50_000, 200 * MB, rounded));
  await largeFile("as R writes it", rowsOf(50, 200 * MB, (x) => Number(x.toPrecision(15))), true);
  await largeFile("as pandas writes it", rowsOf(50, 200 * MB, (x) => x));

  await largeSparseFile(20_000, 50_000, 200);

  const rows = rowsOf(100, 32 * MB, rounded), csv = csvOf(rows), names = namesOf(rows);
  const wide = csvOf(rowsOf(50_000, 32 * MB, rounded));
  const records = rows.slice(0, 0.6 * rows.length).map((row) =>
    Object.fromEntries(row.map((x, j) => [names[j], x]))
  );
  await largeWorkbook(rows.slice(0, 20_000));
  await turns("CSV", csv);
  await turns("CSV in a string", csv, "text");
  await turns("wide CSV", wide);
  await turns("transposed CSV", csv, "transpose");
  await turns(
    "UTF-16 with decimal commas",
    Buffer.from(
      `\ufeff${csv.slice(0, csv.indexOf("\n", 16 * MB))}`.replaceAll(",", ";").replaceAll(".", ","),
      "utf16le",
    ),
  );
  await turns("gzip", gzipSync(csv, { level: 1 }));
  await turns("JSON rows", JSON.stringify(rows));
  await turns("JSON records", JSON.stringify(records));
  await turns("a JSON request", JSON.stringify({ rows }), "body");
  await turns("a workbook's XML", workbookOf({ A: [names, ...rows.slice(0, rows.length / 3.6)] }));
}
