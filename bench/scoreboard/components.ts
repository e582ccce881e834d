/**
 * The default fit beside what analysts do: PCA, parallel analysis, varimax and a cut at 0.4.
 *
 * The rules were settled on the first half of the tables and designs. The second half was chosen at
 * the same time, and first fitted afterwards.
 */
import { cholesky, solveCholesky } from "../../src/linalg/cholesky.ts";
import { column, fromRows } from "../../src/linalg/matrix.ts";
import { cross, multiply } from "../../src/linalg/products.ts";
import { dot, range, sum } from "../../src/linalg/vector.ts";
import { fit, type FitResult } from "../../src/mod.ts";
import { type FactorDesign, factorModel, overlap, supports } from "../designs/components.ts";
import { figure, meanOf, peer, report, withCsv } from "../harness.ts";
import { type Source, tableCsv } from "../tables.ts";

export interface RealTable {
  name: string;
  source: Source;
  /** For a correlation matrix: the rows behind it. */
  observations?: number;
  /** The sizes of the known sets, in column order. Without them, held-out rows judge the fit. */
  sizes?: number[];
  /** The least overlap that is wanted. */
  goal?: number;
}

const from = (pack: string, data: string, expression: string = data): Source => ({
  package: pack,
  data,
  expression: `na.omit(${expression})`,
});
const keyed = (data: string, keys: string): Source =>
  from("psychTools", data, `${data}[, sub("-", "", unlist(psychTools::${data}.keys[${keys}]))]`);
const PANAS = `active alert attentive determined enthusiastic excited inspired interested proud
  strong afraid ashamed distressed guilty hostile irritable jittery nervous scared upset`;
const times = (count: number, size: number): number[] => range(count).map(() => size);

export const SETTLED: RealTable[] = [
  { name: "bfi (personality)", source: "bfi.csv", sizes: times(5, 5), goal: 1 },
  { name: "stocks (sectors)", source: "stocks.csv", sizes: times(5, 8), goal: 0.95 },
  {
    name: "Holzinger and Swineford (ability)",
    source: from("lavaan", "HolzingerSwineford1939", "HolzingerSwineford1939[, 7:15]"),
    sizes: [3, 3, 3],
  },
  {
    name: "Harman's 24 tests (ability)",
    source: from("datasets", "Harman74.cor", "Harman74.cor$cov"),
    observations: 145,
    sizes: [4, 5, 4, 6, 5],
  },
  { name: "ICAR (ability items)", source: from("psychTools", "ability"), sizes: times(4, 4) },
  {
    name: "PANAS (mood)",
    source: from("psychTools", "msq", `msq[, c("${PANAS.split(/\s+/).join('", "')}")]`),
    sizes: [10, 10],
  },
  { name: "Sonar (echoes)", source: from("mlbench", "Sonar", "Sonar[, 1:60]") },
  { name: "decathlon (sport)", source: from("FactoMineR", "decathlon", "decathlon[, 1:10]") },
];

export const UNTOUCHED: RealTable[] = [
  { name: "spi (27 personality scales)", source: keyed("spi", "6:32"), sizes: times(27, 5) },
  { name: "epi (personality)", source: keyed("epi", "1:3"), sizes: [24, 24, 9] },
  {
    name: "Thurstone (ability)",
    source: from("psych", "Thurstone"),
    observations: 213,
    sizes: [3, 3, 3],
  },
  {
    name: "Bechtoldt (ability)",
    source: from("psych", "Bechtoldt.1"),
    observations: 212,
    sizes: [2, 3, 3, 3, 3, 3],
  },
  {
    name: "Harman's girls (body sizes)",
    source: from("datasets", "Harman23.cor", "Harman23.cor$cov"),
    observations: 305,
    sizes: [4, 4],
  },
  { name: "democracy (politics)", source: from("lavaan", "PoliticalDemocracy"), sizes: [8, 3] },
  { name: "Vehicle (silhouettes)", source: from("mlbench", "Vehicle", "Vehicle[, 1:18]") },
  { name: "Doubs (river chemistry)", source: from("ade4", "doubs", "doubs$env") },
  { name: "UScrime (economics)", source: from("MASS", "UScrime") },
];

export const SETTLED_DESIGNS: Record<string, FactorDesign> = {
  "27 scales": { rows: 2000, sizes: times(27, 5), loadings: [0.5, 0.8], correlation: 0.3 },
  "unequal sizes": { rows: 400, sizes: [20, 10, 5, 3], loadings: [0.6, 0.8], correlation: 0.2 },
  "unequal weights": { rows: 500, sizes: times(4, 8), loadings: [0.35, 0.9] },
  "correlated": { rows: 300, sizes: times(4, 5), loadings: [0.6, 0.7], correlation: 0.6 },
  "noise variables": { rows: 300, sizes: times(3, 6), loadings: [0.5, 0.8], noise: 40 },
  "wide": { rows: 60, sizes: [30, 20, 15], loadings: [0.7, 0.9], noise: 435 },
  "overlapping": { rows: 400, sizes: times(3, 6), loadings: [0.55, 0.65], shared: 2 },
  "no structure": { rows: 200, sizes: [], loadings: [0, 0], noise: 30 },
};

export const UNTOUCHED_DESIGNS: Record<string, FactorDesign> = {
  "12 short scales": { rows: 800, sizes: times(12, 3), loadings: [0.6, 0.8], correlation: 0.4 },
  "unequal in all": {
    rows: 600,
    sizes: [15, 12, 8, 6, 4, 4],
    loadings: [0.45, 0.85],
    correlation: 0.35,
    noise: 10,
  },
  "few rows": { rows: 80, sizes: times(3, 7), loadings: [0.6, 0.8], correlation: 0.3 },
  "weak": { rows: 3000, sizes: times(5, 12), loadings: [0.3, 0.45], noise: 20 },
  "wide and correlated": {
    rows: 90,
    sizes: times(5, 25),
    loadings: [0.6, 0.9],
    correlation: 0.3,
    noise: 275,
  },
  "overlapping and correlated": {
    rows: 700,
    sizes: [10, 8, 8, 6],
    loadings: [0.5, 0.6],
    correlation: 0.2,
    shared: 3,
    noise: 8,
  },
  "one factor": { rows: 250, sizes: [12], loadings: [0.5, 0.8], noise: 12 },
  "no structure, wide": { rows: 40, sizes: [], loadings: [0, 0], noise: 200 },
};

const SEEDS = 3;

/** The peer's loadings for rows or, with `observations`, for a correlation matrix. */
function varimax(rows: number[][], observations: number = 0): Promise<number[][] | undefined> {
  return withCsv(rows, (path) => peer<number[][]>("varimax.R", path, observations));
}

function shapeOf(loadings: number[][]): string {
  return `${loadings[0].length} components, ${supports(loadings).flat().length} non-zeros`;
}

/** The share of the test rows' variance that lies in the span of the loadings. */
function heldOutShare(
  { means, scales }: FitResult,
  loadings: number[][],
  test: number[][],
): number {
  const x = fromRows(test.map((row) => row.map((value, j) => (value - means![j]) / scales![j])));
  const l = fromRows(loadings), factor = cholesky(cross(l)), inner = cross(multiply(x, l));
  return sum(range(l.cols).map((c) => solveCholesky(factor, column(inner, c))[c])) /
    dot(x.data, x.data);
}

/** Reports one table, and gives our overlap and the peer's where its sets are known. */
async function real({ name, source, observations, sizes, goal }: RealTable): Promise<number[][]> {
  const csv = await tableCsv(source);
  if (!csv) return [];
  const all = csv.trim().split("\n").slice(1).map((line) => line.split(",").map(Number));
  const rows = sizes ? all : all.filter((_, i) => i % 4 > 0);
  const ours = await fit(observations ? { covariance: rows, observations } : rows, { scale: true });
  const theirs = await varimax(rows, observations),
    both = [ours.loadings!, ...theirs ? [theirs] : []];
  const known = sizes?.map((size, c) => range(size).map((j) => j + sum(sizes.slice(0, c))));
  const test = all.filter((_, i) => i % 4 === 0);
  const scores = both.map((loadings) =>
    known ? overlap(known, supports(loadings)) : heldOutShare(ours, loadings, test)
  );
  const text = scores.map((score, i) => `${figure(score)} (${shapeOf(both[i])})`).join(" against ");
  report(
    name,
    `${known ? "overlap" : "held-out share"} ${text}`,
    goal ? [`at least ${goal}`, scores[0] >= goal - 1e-9] : undefined,
  );
  return known && theirs ? [scores] : [];
}

async function planted([name, design]: [string, FactorDesign]): Promise<number[][]> {
  const scores: number[][] = [], counts: number[][] = [];
  for (const seed of range(SEEDS)) {
    const { rows, blocks } = factorModel(design, seed + 1), theirs = await varimax(rows);
    const both = [(await fit(rows, { scale: true })).loadings!, ...theirs ? [theirs] : []];
    counts.push(both.map((loadings) => loadings[0].length));
    if (blocks.length > 0) scores.push(both.map((each) => overlap(blocks, supports(each))));
  }
  const text = counts[0].map((_, i) => {
    const found = `${counts.map((each) => each[i]).join(", ")} components`;
    return scores.length > 0 ? `${figure(meanAt(scores, i))} (${found})` : found;
  });
  report(`planted, ${name}`, text.join(" against "));
  return scores.filter((pair) => pair.length === 2);
}

const meanAt = (pairs: number[][], i: number): number => meanOf(pairs.map((pair) => pair[i])).mean;

async function half<T>(
  title: string,
  cases: T[],
  run: (each: T) => Promise<number[][]>,
): Promise<void> {
  const pairs: number[][] = [];
  for (const each of cases) pairs.push(...await run(each));
  if (pairs.length === 0) return;
  const [ours, theirs] = [0, 1].map((i) => meanAt(pairs, i));
  report(`mean overlap of the ${title}`, `${figure(ours)} against ${figure(theirs)}`, [
    "above the peer's",
    ours > theirs,
  ]);
}

async function khan(): Promise<void> {
  const csv = await tableCsv("khan.csv.gz");
  if (!csv) return;
  const ours = await fit({ csv }), nonzeros = supports(ours.loadings!).map(({ length }) => length);
  const theirs = await fit({ csv }, { method: "threshold-pca", nonzeros });
  const [mine, its] = [ours, theirs].map(({ adjustedVariance }) => sum(adjustedVariance!));
  const negative = ours.loadings!.flat().filter((x) => x < 0).length;
  report(
    "khan (genes)",
    `${figure(mine)} of the variance (${shapeOf(ours.loadings!)}, ${negative} negative) against ` +
      `${figure(its)} for threshold-pca at the same counts`,
    ["both signs, and 95% of that", negative > 0 && mine >= 0.95 * its],
  );
}

export default async function (): Promise<void> {
  await khan();
  await half("settled tables", SETTLED, real);
  await half("settled designs", Object.entries(SETTLED_DESIGNS), planted);
  await half("untouched tables", UNTOUCHED, real);
  await half("untouched designs", Object.entries(UNTOUCHED_DESIGNS), planted);
}
