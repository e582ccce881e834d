/** Tables 1 and 2 of Allen's "Sparse and Functional Principal Components Analysis". */
import { column, fromRows, type Matrix, mix, transpose } from "../../src/linalg/matrix.ts";
import { multiply } from "../../src/linalg/products.ts";
import { dot, norm, range } from "../../src/linalg/vector.ts";
import { fit, type FitResult } from "../../src/mod.ts";
import { gridSignals, type Simulation, threeSignals } from "../designs/sfpca.ts";
import { meanOf, report } from "../harness.ts";

/** True positive rate, false positive rate, and 1 − cosine relative to the SVD's. */
type Recovery = [tp: number, fp: number, angle?: number];

interface Replicate {
  /** The squared error of the fitted table, relative to the SVD's. */
  error: number;
  factors: Record<string, Recovery>;
}

const cosine = (x: Float64Array, y: Float64Array): number =>
  Math.abs(dot(x, y)) / (norm(x) * norm(y) || 1);

/** The column nearest to the truth, since components of like size may come in either order. */
function match(estimates: Matrix, truth: Float64Array): Float64Array {
  return range(estimates.cols).map((c) => column(estimates, c))
    .reduce((best, x) => cosine(x, truth) > cosine(best, truth) ? x : best);
}

function recovery(ours: number[][], svd: number[][], truth: Float64Array): Recovery {
  const [x, plain] = [ours, svd].map((rows) => match(fromRows(rows), truth));
  const rate = (active: boolean): number =>
    meanOf([...x].filter((_, j) => (truth[j] !== 0) === active).map((a) => Number(a !== 0))).mean;
  return [rate(true), rate(false), (1 - cosine(x, truth)) / (1 - cosine(plain, truth))];
}

function squaredError({ scores, loadings }: FitResult, signal: Matrix): number {
  const { data } = mix(1, signal, -1, multiply(fromRows(scores!), transpose(fromRows(loadings!))));
  return dot(data, data);
}

async function replicate(
  { rows, signal, u, v }: Simulation,
  options: Record<string, unknown>,
): Promise<Replicate> {
  // The model has no mean, and centring would spread a sparse u over every row.
  const shared = { components: v.length, center: false };
  const svd = await fit(rows, { method: "pca", ...shared });
  const ours = await fit(rows, { method: "sfpca", ...shared, ...options });
  const factors: Replicate["factors"] = {};
  v.forEach((truth, c) => {
    if (options.rowStructure) factors[`u${c + 1}`] = recovery(ours.scores!, svd.scores!, u[c]);
    factors[`v${c + 1}`] = recovery(ours.loadings!, svd.loadings!, truth);
  });
  return { error: squaredError(ours, signal) / squaredError(svd, signal), factors };
}

async function study(
  title: string,
  design: (seed: number) => Simulation,
  options: Record<string, unknown>,
  paper: Replicate,
): Promise<Record<"error" | "tp" | "fp", ReturnType<typeof meanOf>>> {
  console.log(`${title}, 50 replicates; the paper's figures in brackets`);
  const runs: Replicate[] = [];
  for (let seed = 1; seed <= 50; seed++) runs.push(await replicate(design(1000 + seed), options));
  for (const [name, theirs] of Object.entries(paper.factors)) {
    const cells = ["true positives", "false positives", "relative angle"].map((what, i) =>
      `${what} ${meanOf(runs.map(({ factors }) => factors[name][i]!)).text}` +
      (i in theirs ? ` (${theirs[i]})` : "")
    );
    report(name, cells.join(", "));
  }
  const overall = (i: number): ReturnType<typeof meanOf> =>
    meanOf(runs.map(({ factors }) => meanOf(Object.values(factors).map((x) => x[i]!)).mean));
  const error = meanOf(runs.map(({ error }) => error));
  report("relative squared error", error.text, [
    `at most the paper's ${paper.error}`,
    error.mean <= paper.error,
  ]);
  return { error, tp: overall(0), fp: overall(1) };
}

const SMALL: Replicate = {
  error: 0.45,
  factors: { v1: [0.935, 0.052], v2: [0.713, 0.047, 0.438], v3: [0.883, 0.054, 0.468] },
};
const LARGE: Replicate = {
  error: 0.655,
  factors: { v1: [0.987, 0.068, 0.152], v2: [0.967, 0.048, 0.32], v3: [0.972, 0.06, 0.131] },
};
const GRID: Replicate = {
  error: 0.212,
  factors: {
    u1: [0.876, 0.007, 0.356],
    v1: [0.765, 0.055, 0.142],
    u2: [0.562, 0.006, 0.568],
    v2: [0.946, 0.024, 0.355],
  },
};

export default async function (): Promise<void> {
  const small = (seed: number): Simulation => threeSignals(100, seed);
  const rows = { rowSparsity: "auto", rowSmoothness: "auto" };
  const variants = {
    "the lasso": {},
    "all four penalties tuned": rows,
    "fused": { penalty: "fused" },
  };
  for (const [name, options] of Object.entries(variants)) {
    const { tp, fp } = await study(`Section 5.1, n = 100, ${name}`, small, options, SMALL);
    report("true positives", tp.text, ["at least 0.8", tp.mean >= 0.8]);
    report("false positives", fp.text, ["at most 0.15", fp.mean <= 0.15]);
    if (name !== "the lasso") continue;
    report("true positives", tp.text, ["the paper's 0.84", tp.mean >= 0.84]);
    report("false positives", fp.text, ["the paper's 0.05", fp.mean <= 0.05]);
  }
  await study("Section 5.1, n = 300", (seed) => threeSignals(300, seed), {}, LARGE);
  await study("Appendix B, 25 × 25 grid", gridSignals, { ...rows, rowStructure: "25x25" }, GRID);
}
