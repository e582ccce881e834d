/**
 * Kawano (2021): every row of Tables 1 to 8, and those of Table 11 whose data are at hand. Table 9 varies
 * ρ, which is not an option here. RUNS=100 gives every row as many runs as the paper has.
 */
import { Random } from "../../src/linalg/random.ts";
import { fit, type FitOptions } from "../../src/mod.ts";
import { cases, sample, testError } from "../designs/spcrsvd.ts";
import { figure, meanOf, report } from "../harness.ts";
import { type Source, tableCsv } from "../tables.ts";

/** The paper's columns, in its order. */
const METHODS = {
  LADMM: { method: "spcrsvd", solver: "ladmm" },
  ADMM: { method: "spcrsvd" },
  spcr: { method: "spcr" },
  "sparse PLS": { method: "pls", threshold: "auto" },
  PLS: { method: "pls" },
  PCR: { method: "pcr" },
} as const;
type Name = keyof typeof METHODS;
const NAMES = Object.keys(METHODS) as Name[], BASELINES = NAMES.slice(3);

/** Tables 1 to 6: the test errors of each case, by σ (1, 2), n (50, 200) and components (one, more). */
const ERRORS = [
  [
    [1.584, 1.162, 2.13, 1.455, 1.999, 5.663],
    [1.324, 1.174, 1.291, 1.124, 1.284, 3.791],
    [1.698, 1.033, 3.863, 1.03, 1.256, 5.598],
    [1.24, 1.039, 1.761, 1.021, 1.054, 3.568],
    [5.288, 4.736, 5.469, 5.004, 5.426, 8.765],
    [4.795, 4.733, 4.936, 4.692, 5.129, 7.091],
    [4.856, 4.127, 7.216, 4.107, 4.386, 8.606],
    [4.376, 4.139, 4.53, 4.086, 4.217, 6.631],
  ],
  [
    [1.957, 1.223, 1.278, 41.436, 47.118, 67.487],
    [2.046, 1.23, 1.887, 1.109, 1.306, 39.232],
    [1.037, 1.041, 1.054, 40.502, 46.295, 65.608],
    [1.055, 1.039, 1.03, 1.023, 1.054, 35.782],
    [6.414, 5.664, 5.098, 43.83, 50.346, 70.566],
    [5.848, 5.018, 5.38, 4.424, 5.148, 42.498],
    [4.178, 4.189, 4.217, 42.876, 49.259, 68.664],
    [4.228, 4.189, 4.114, 4.091, 4.216, 38.88],
  ],
  [
    [1.564, 1.581, 1.793, 20.625, 20.847, 21.404],
    [1.663, 1.933, 1.563, 1.998, 3.398, 22.244],
    [1.085, 1.098, 1.096, 15.259, 16.817, 20.642],
    [1.114, 1.144, 1.096, 1.089, 1.158, 20.759],
    [6.412, 6.408, 6.562, 24.353, 24.423, 24.52],
    [6.615, 6.829, 6.349, 6.525, 8.0, 25.519],
    [4.579, 4.61, 4.766, 19.078, 20.22, 23.627],
    [4.654, 4.451, 4.763, 4.272, 4.43, 23.776],
  ],
  [
    [2.595, 2.302, 2.307, 21.54, 47.46, 433.826],
    [2.72, 2.646, 2.249, 6.0157, 11.939, 33.604],
    [1.16, 1.176, 1.158, 21.018, 24.899, 477.828],
    [1.165, 1.201, 1.158, 1.183, 1.701, 23.414],
    [9.695, 9.511, 9.667, 24.983, 50.747, 437.04],
    [10.734, 9.552, 9.511, 12.712, 17.237, 36.904],
    [4.705, 4.695, 4.662, 24.103, 27.978, 480.882],
    [4.764, 4.744, 4.66, 4.458, 5.219, 26.522],
  ],
  [
    [2.155, 2.207, 2.144, 35.283, 35.094, 34.654],
    [2.574, 3.171, 2.113, 10.19, 16.033, 35.537],
    [1.151, 1.493, 1.506, 30.629, 30.876, 34.297],
    [1.208, 1.22, 1.156, 1.236, 1.814, 34.208],
    [8.949, 8.985, 9.236, 38.659, 38.612, 37.8],
    [9.671, 9.405, 8.848, 17.133, 21.495, 38.78],
    [4.654, 4.675, 4.999, 34.093, 34.301, 37.374],
    [4.805, 4.719, 4.635, 4.555, 5.306, 37.343],
  ],
  [
    [4.231, 1.796, 2.388, 41.871, 53.047, 67.579],
    [3.985, 3.714, 1.455, 1.062, 44.022, 66.887],
    [1.132, 1.161, 1.949, 40.597, 47.641, 65.833],
    [1.138, 1.162, 1.058, 1.018, 21.014, 65.233],
    [12.009, 8.359, 9.313, 45.062, 56.41, 70.652],
    [12.183, 12.967, 6.391, 4.25, 47.681, 69.978],
    [5.188, 5.241, 7.784, 42.878, 50.619, 68.876],
    [5.193, 5.261, 4.271, 4.073, 24.591, 68.28],
  ],
];
/** Table 7: the better SPCRsvd column's Matthews correlation, for the rows of case 1. */
const MATTHEWS = [0.47, 0.46, 0.637, 0.557, 0.301, 0.354, 0.417, 0.469];
/** Table 8: the better SPCRsvd column for each case, by pcaWeight. */
const BY_WEIGHT: [number, number[]][] = [
  [1, [1.16, 1.22, 1.6, 2.298, 2.207, 1.858]],
  [0.5, [1.162, 1.221, 1.589, 2.301, 2.172, 1.82]],
  [0.01, [1.163, 1.229, 1.581, 2.313, 2.189]],
];
/** Table 11. The target is the last column. */
const TABLES: [string, Source, number[]][] = [
  ["housing", { package: "MASS", data: "Boston" }, [28.51, 28.64, 28.85, 33.26, 29.16, 29.23]],
  ["concrete", "concrete.csv", [124.4, 123.7, 124.7, 142, 125, 125]],
  ["diabetes", "diabetes.csv", [3221, 3280, 3280, 3429, 3281, 3282]],
  ["red wine", "winequality-red.csv", [0.5132, 0.4875, 0.4927, 0.4841, 0.4947, 0.4947]],
];

/** A run has collapsed when its error is this many times the paper's mean. */
const COLLAPSED = 4;
const runsOr = (usual: number): number => Number(Deno.env.get("RUNS") ?? usual);

function reportError(name: string, errors: number[], paper: number, more: string = ""): void {
  const { mean, se, text } = meanOf(errors);
  const goal = `${paper} or less, within two standard errors`;
  report(`${name}, ${errors.length} runs`, text + more, [goal, mean - 2 * se <= paper]);
}

/** The paper's options for a method with k components, or for a baseline with up to k. */
function optionsOf(name: Name, k: number, pcaWeight: number): FitOptions {
  if (!BASELINES.includes(name)) return { ...METHODS[name], components: k, pcaWeight };
  const grid = { components: Array.from({ length: k }, (_, c) => c + 1) };
  return { ...METHODS[name], folds: 10, ...k === 1 ? { components: 1 } : { grid } };
}

async function simulate(index: number, runs: number, options: FitOptions, n = 50, noise = 1) {
  const design = cases[index], errors = [], negatives = [], matthews = [];
  for (let run = 0; run < runs; run++) {
    const random = Random.stream(index + 1, run);
    const model = await fit(sample(design, n, random, noise), { target: "y", ...options });
    const count = (real: boolean, used: boolean): number =>
      model.coefficients!.filter((b, j) => (design.truth[j] !== 0) === real && (b !== 0) === used)
        .length;
    const [tp, fn, fp, tn] = [true, false].flatMap((
      real,
    ) => [count(real, true), count(real, false)]);
    errors.push(testError(model, sample(design, 1000, random, noise).rows));
    negatives.push(tn / (tn + fp));
    matthews.push(
      (tp * tn - fp * fn) / Math.sqrt((tp + fp) * (tp + fn) * (tn + fp) * (tn + fn)) || 0,
    );
  }
  return { errors, negatives, matthews };
}

/** The other methods' mean errors, each with the paper's. */
async function beside(names: Name[], paper: number[], errors: (name: Name) => Promise<number[]>) {
  let text = "";
  for (const name of names) {
    text += `; ${name} ${figure(meanOf(await errors(name)).mean, 4)} (${
      paper[NAMES.indexOf(name)]
    })`;
  }
  return text;
}

async function simulations(): Promise<void> {
  for (const [index, rows] of ERRORS.entries()) {
    for (const [row, paper] of rows.entries()) {
      const noise = row < 4 ? 1 : 2,
        n = row & 2 ? 200 : 50,
        k = row & 1 ? (index === 5 ? 2 : 5) : 1;
      const runs = runsOr(row === 0 ? 100 : k === 1 ? 8 : 3), best = Math.min(paper[0], paper[1]);
      const by = (name: Name, count: number) =>
        simulate(index, count, optionsOf(name, k, 0.1), n, noise);
      const { errors, negatives, matthews } = await by("ADMM", runs);
      const others = row === 0 ? NAMES.filter((name) => name !== "ADMM") : BASELINES;
      const more = await beside(
        others,
        paper,
        async (name) => (await by(name, runsOr(Math.min(runs, 10)))).errors,
      );
      reportError(`case ${index + 1}, σ = ${noise}, n = ${n}, k = ${k}`, errors, best, more);
      const worst = Math.max(...errors), { mean, se, text } = meanOf(matthews);
      if (row === 0) {
        report("  worst run", figure(worst), [
          `at most ${COLLAPSED} times that`,
          worst <= COLLAPSED * best,
        ]);
      }
      if (index > 0) continue;
      report("  Matthews correlation", `${text}; true negative rate ${meanOf(negatives).text}`, [
        `${MATTHEWS[row]} or more, within two standard errors`,
        mean + 2 * se >= MATTHEWS[row],
      ]);
    }
  }
}

async function variations(): Promise<void> {
  for (const [weight, papers] of BY_WEIGHT) {
    for (const [index, paper] of papers.entries()) {
      const { errors } = await simulate(index, runsOr(8), optionsOf("ADMM", 1, weight));
      reportError(`case ${index + 1}, pcaWeight ${weight}`, errors, paper);
    }
  }
  const runs = await simulate(0, runsOr(100), { ...optionsOf("ADMM", 1, 0.1), adaptive: true });
  const { mean, text } = meanOf(runs.negatives),
    measured = `${text}; MSE ${meanOf(runs.errors).text}`;
  report("case 1, true negative rate with reweighting", measured, ["above 0.8", mean > 0.8]);
}

/** 100 rows to learn from and up to 1000 to predict, 50 times over. The response is left as it is. */
async function realTables(): Promise<void> {
  for (const [table, source, paper] of TABLES) {
    const csv = await tableCsv(source);
    if (!csv) continue;
    const rows = csv.trim().split("\n").slice(1).map((line) => line.split(/[,;]/).map(Number));
    const columns = rows[0].map((_, j) => `x${j}`), target = columns.at(-1);
    const errorsOf = async (name: Name): Promise<number[]> => {
      const own = BASELINES.includes(name) ? METHODS[name] : optionsOf(name, 1, 0.01), errors = [];
      for (let run = 0; run < 50; run++) {
        const mixed = Array.from(Random.stream(11, run).permutation(rows.length), (i) => rows[i]);
        const model = await fit({ columns, rows: mixed.slice(0, 100) }, {
          ...own,
          target,
          scale: true,
        });
        errors.push(testError(model, mixed.slice(100, 1100)));
      }
      return errors;
    };
    const more = await beside(BASELINES, paper, errorsOf);
    reportError(table, await errorsOf("ADMM"), Math.min(paper[0], paper[1]), more);
  }
}

export default async function (): Promise<void> {
  await simulations();
  await variations();
  await realTables();
}
