/**
 * sgpca on real counts, yes/no answers and ratings, beside the columns' means and PCA of logs.
 * A fifth of the cells is hidden from every fit, and scored by the deviance of the table's family.
 */
import { Random } from "../../src/linalg/random.ts";
import { range, sum } from "../../src/linalg/vector.ts";
import { fit, type FitOptions, reconstruct } from "../../src/mod.ts";
import { neighbourAgreement } from "../designs/sgpca.ts";
import { figure, report } from "../harness.ts";
import { type Source, tableCsv } from "../tables.ts";

type Rows = (number | null)[][];
type Kind = "counts" | "binary" | "ratings";
type Table = [name: string, kind: Kind, source: Source];

const from = (name: string, data: string, expression?: string): Source => ({
  package: name,
  data,
  expression,
});

/** The tables that the rules were settled on. */
const SETTLED: Table[] = [
  ["mite", "counts", from("vegan", "mite")],
  ["BCI trees", "counts", from("vegan", "BCI")],
  ["birds", "counts", from("ade4", "aviurba", "aviurba$fau")],
  ["House votes", "binary", "housevotes84.csv"],
  ["Doubs fish", "ratings", from("ade4", "doubs", "doubs$fish")],
  ["river fish", "counts", from("ade4", "jv73", "jv73$poi")],
  ["personality", "ratings", from("psychTools", "bfi", "bfi[1:600, 1:25]")],
];
const UNTOUCHED: Table[] = [
  ["mayflies", "counts", from("ade4", "meaudret", "meaudret$spe")],
  ["caddisflies", "counts", from("ade4", "trichometeo", "trichometeo$fau")],
  ["island birds", "binary", from("vegan", "sipoo")],
  ["ability items", "binary", from("psychTools", "ability", "as.data.frame(ability)")],
  ["moods", "ratings", from("psychTools", "msq", "msq[1:500, 1:40]")],
];

const timesLog = (x: number, y: number): number => x === 0 ? 0 : x * Math.log(x / y);
const DEVIANCE: Record<Kind, (x: number, mean: number) => number> = {
  counts: (x, mean) => 2 * (timesLog(x, mean) - x + mean),
  binary: (x, mean) => 2 * (timesLog(x, mean) + timesLog(1 - x, 1 - mean)),
  ratings: (x, mean) => (x - mean) ** 2,
};

/** The numeric columns of a CSV, and its first column. */
function parsed(csv: string): { rows: Rows; labels: string[] } {
  const cells = csv.trim().split("\n").slice(1).map((line) => line.trim().split(","));
  const blank = (cell: string): boolean => cell === "" || cell === "NA";
  const numeric = range(cells[0].length).filter((j) =>
    cells.every((row) => blank(row[j]) || !isNaN(+row[j]))
  );
  const rows = cells.map((row) => numeric.map((j) => blank(row[j]) ? null : +row[j]));
  return { rows, labels: cells.map(([label]) => label) };
}

/** The mean deviance of the hidden cells: by sgpca, by the columns' means, and by PCA. */
async function hiddenErrors(
  whole: Rows,
  kind: Kind,
  hidden: (i: number, j: number) => boolean,
): Promise<number[]> {
  const rows = whole.map((row, i) => row.map((x, j) => hidden(i, j) ? null : x));
  const seen = rows[0].map((_, j) => rows.flatMap((row) => row[j] ?? []));
  const fitted = async (options: FitOptions): Promise<number[][]> => {
    const model = await fit(rows, options);
    return reconstruct(model, model.scores!);
  };
  const guesses = [
    await fitted({ method: "sgpca", ...kind === "counts" && { family: "poisson" } }),
    rows.map(() => seen.map((x) => sum(x) / x.length)),
    await fitted({
      method: "pca",
      missing: "mean",
      ...kind === "counts" && { transform: "log1p" },
    }),
  ];
  // PCA's guesses can leave the family's range, so all are kept half an observation inside it.
  const edge = 0.5 / rows.length, ceiling = kind === "binary" ? 1 - edge : Infinity;
  return guesses.map((means) => {
    const errors = whole.flatMap((row, i) =>
      row.flatMap((x, j) =>
        x === null || !hidden(i, j)
          ? []
          : DEVIANCE[kind](x, Math.min(ceiling, Math.max(edge, means[i][j])))
      )
    );
    return sum(errors) / errors.length;
  });
}

function meanOver(splits: number[][]): number[] {
  return splits[0].map((_, l) => sum(splits.map((errors) => errors[l])) / splits.length);
}

async function hiddenCells(title: string, tables: Table[]): Promise<void> {
  console.log(title);
  for (const [name, kind, source] of tables) {
    const csv = await tableCsv(source), splits: number[][] = [];
    if (!csv) continue;
    const { rows } = parsed(csv), random = new Random(1);
    const fifths = rows.map((row) => row.map(() => Math.floor(5 * random.uniform())));
    for (const s of range(rows.length * rows[0].length < 5000 ? 5 : 1)) {
      splits.push(await hiddenErrors(rows, kind, (i, j) => fifths[i][j] === s));
    }
    const [ours, means, pca] = meanOver(splits);
    report(
      `${name}, ${kind}, ${rows.length} × ${rows[0].length}`,
      `${figure(ours)} against ${figure(means)} by the means and ${figure(pca)} by PCA`,
      ["below the means", ours < means],
    );
  }
}

async function mite(): Promise<void> {
  const csv = await tableCsv("mite.csv"), splits: number[][] = [];
  if (!csv) return;
  for (const s of range(5)) {
    splits.push(await hiddenErrors(parsed(csv).rows, "counts", (i, j) => (i + 2 * j) % 5 === s));
  }
  const [ours, means] = meanOver(splits),
    each = splits.map(([x, y]) => figure(x / y, 2)).join(", ");
  report("mite, diagonals hidden", `${figure(ours)} against ${figure(means)} (ratios ${each})`, [
    "below 7.1",
    ours < 7.1,
  ]);
}

async function mixtures(): Promise<void> {
  const csv = await tableCsv("rnamix.csv.gz");
  if (!csv) return;
  const { rows, labels } = parsed(csv), totals = rows.map((row) => sum(row as number[]));
  const typical = sum(totals) / totals.length;
  const logs = rows.map((row, i) => row.map((x) => Math.log1p(x! * typical / totals[i])));
  const [ours, pca] = [
    await fit(rows, { method: "sgpca", components: 2, loadingShare: 1, offset: "total" }),
    await fit(logs, { method: "pca", components: 2 }),
  ].map(({ scores }) => neighbourAgreement(scores!, labels, 5));
  report("RNA mixtures, five neighbours", `${figure(ours)} against ${figure(pca)} by PCA`, [
    "at least 0.92",
    ours >= 0.92,
  ]);
}

export default async function (): Promise<void> {
  await hiddenCells("Settled on", SETTLED);
  await mite();
  await mixtures();
  await hiddenCells("Untouched", UNTOUCHED);
}
