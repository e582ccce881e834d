/**
 * `sfpca` on real curves and images: the share of held-out rows' variance that lies in the span of the
 * loadings, over five folds by row number. The tuning rules were settled on the first tables only.
 */
import { asColumn, fromRows } from "../../src/linalg/matrix.ts";
import { orthonormalise } from "../../src/linalg/orthogonal.ts";
import { cross } from "../../src/linalg/products.ts";
import { dot, range } from "../../src/linalg/vector.ts";
import { fit, type FitOptions } from "../../src/mod.ts";
import { figure, report } from "../harness.ts";
import { type Source, tableCsv } from "../tables.ts";

interface Curves {
  source: Source;
  /** The column that is not part of the curve. */
  besides?: string;
  components: number;
  structure?: FitOptions["structure"];
  /** A smoothness that the default fit, sparsity and all, must match. */
  toMatch?: number;
}

const SETTLED: Record<string, Curves> = {
  precipitation: { source: "precipitation.csv", besides: "station", components: 3, toMatch: 1000 },
  eeg: { source: "eeg.csv", besides: "channel", components: 5, structure: { period: 256 } },
  gasoline: { source: "gasoline.csv", besides: "octane", components: 3 },
  digits: { source: "digits.csv", besides: "digit", components: 4, structure: "8x8" },
};

const UNTOUCHED: Record<string, Curves> = {
  tecator: { source: "tecator.csv", besides: "fat", components: 3 },
  yarn: { source: "yarn.csv", besides: "density", components: 3 },
  sonar: { source: { package: "mlbench", data: "Sonar" }, besides: "Class", components: 4 },
  mayonnaise: {
    source: { package: "pls", data: "mayonnaise", expression: "unclass(mayonnaise$NIR)" },
    components: 3,
  },
  "sunspots, in runs of 11 years": {
    source: {
      package: "datasets",
      data: "sunspots",
      expression: "matrix(sunspots[1:2772], ncol = 132, byrow = TRUE)",
    },
    components: 3,
  },
};

const FIXED = [1, 30, 1000];
/** Differences of less than this many percentage points are within what the folds can tell. */
const TIE = 0.25;

async function heldOut(
  rows: number[][],
  options: FitOptions,
): Promise<{ kept: number; zeros: number; smoothness: number[] }> {
  let [kept, total, zeros] = [0, 0, 0];
  const smoothness: number[] = [];
  for (const fold of range(5)) {
    const model = await fit(rows.filter((_, i) => i % 5 !== fold), options);
    const loadings = fromRows(model.loadings!), basis = orthonormalise(loadings);
    for (const row of rows.filter((_, i) => i % 5 === fold)) {
      const x = Float64Array.from(row, (value, j) => value - model.means![j]);
      const along = cross(basis, asColumn(x)).data;
      kept += dot(along, along);
      total += dot(x, x);
    }
    zeros += loadings.data.filter((x) => x === 0).length / loadings.data.length / 5;
    smoothness.push(...new Set([model.options.smoothness as number[]].flat()));
  }
  return { kept: 100 * kept / total, zeros: 100 * zeros, smoothness };
}

async function score(name: string, curves: Curves): Promise<void> {
  const { source, besides, components, structure, toMatch } = curves;
  const csv = await tableCsv(source);
  if (csv === undefined) return;
  const [header, ...lines] = csv.trim().replaceAll('"', "").split(/\r?\n/).map((x) => x.split(","));
  const rows = lines.map((cells) => cells.filter((_, j) => header[j] !== besides).map(Number));
  const ours = (more: FitOptions): ReturnType<typeof heldOut> =>
    heldOut(rows, { method: "sfpca", components, structure, tolerance: 1e-4, ...more });
  const pca = await heldOut(rows, { method: "pca", components }), fixed: number[] = [];
  for (const smoothness of FIXED) fixed.push((await ours({ sparsity: 0, smoothness })).kept);
  const dense = await ours({ sparsity: 0 }), usual = await ours({});
  const percent = (x: number): string => `${x.toFixed(2)}%`, best = Math.max(pca.kept, ...fixed);
  report(
    `${name}, smoothness tuned`,
    `${percent(dense.kept)} at ${dense.smoothness.join(", ")}; PCA ${percent(pca.kept)}; ` +
      FIXED.map((value, i) => `fixed at ${value} ${percent(fixed[i])}`).join(", "),
    [`within ${TIE} points of the best of those`, dense.kept >= best - TIE],
  );
  const rival = toMatch && fixed[FIXED.indexOf(toMatch)];
  report(
    `${name}, both tuned`,
    `${percent(usual.kept)} with ${figure(usual.zeros, 2)}% zeros`,
    rival ? [`at least the fixed ${toMatch}`, usual.kept >= rival] : undefined,
  );
}

export default async function (): Promise<void> {
  for (const [title, tables] of Object.entries({ Settled: SETTLED, Untouched: UNTOUCHED })) {
    console.log(title);
    for (const [name, curves] of Object.entries(tables)) await score(name, curves);
  }
}
