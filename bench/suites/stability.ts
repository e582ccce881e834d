/** What `resamples` costs, and whether its shares and intervals tell real variables from chance ones. */
import { range } from "../../src/linalg/vector.ts";
import { fit, type FitOptions, type FitResult } from "../../src/mod.ts";
import { normalRows } from "../../test/support/data.ts";
import { duration, figure, meanOf, report, time } from "../harness.ts";
import { tableCsv } from "../tables.ts";

const SEEDS = range(6), resamples = 30;

async function speed(): Promise<void> {
  const csv = await tableCsv("bfi.csv");
  if (csv === undefined) return;
  const tuned = await time(() => fit({ csv }, { scale: true }));
  const { seconds, value } = await time(() => fit({ csv }, { scale: true, resamples: 100 }), 0);
  const ratio = seconds / tuned.seconds, shares = sharesOf(value, true);
  report(
    "bfi, tuned and resampled 100 times",
    `${duration(seconds)}, as long as ${figure(ratio)} tuned fits; ` +
      `its ${shares.length} loadings are selected in ${figure(meanOf(shares).mean)}`,
    ["less than ten tuned fits", ratio < 10],
  );
}

/** The selection shares of what the model holds, or of what it leaves out. */
function sharesOf({ coefficients, loadings, stability }: FitResult, held: boolean): number[] {
  const own = (coefficients ?? loadings!).flat();
  return stability!.selected.flat().filter((_, j) => (own[j] !== 0) === held);
}

const columns = ["y", ...range(40).map((j) => `x${j}`)];

/** 100 rows of 40 variables. The first five share a factor, or else add up to the target. */
function planted(seed: number, size: number, regression: boolean): number[][] {
  return normalRows(100, 41, seed + 1).map(([e, ...x]) =>
    regression
      ? [e + 0.6 * size * (x[0] + x[1] + x[2] + x[3] + x[4]), ...x]
      : [0, ...x.map((value, j) => value + (j < 5 ? size * e : 0))]
  );
}

async function shares(options: FitOptions): Promise<void> {
  const regression = options.target !== undefined;
  const [real, other, chance]: number[][] = [[], [], []];
  for (const seed of SEEDS) {
    const refit = (size: number): Promise<FitResult> =>
      fit({ columns, rows: planted(seed, size, regression) }, { ...options, resamples });
    const selected = (await refit(1)).stability!.selected.flat();
    real.push(...selected.slice(0, 5));
    other.push(...selected.slice(5));
    chance.push(...sharesOf(await refit(0), true));
  }
  const [high, low] = [real, other].map((x) => meanOf(x).mean);
  report(`${options.method}, planted`, `real ${figure(high)}, others ${figure(low)}`, [
    "at least 0.9, and at most 0.25",
    high >= 0.9 && low <= 0.25,
  ]);
  const stable = chance.filter((share) => share >= 0.9).length;
  report(
    `${options.method}, pure noise`,
    `${stable} of the ${chance.length} variables in ${SEEDS.length} models reach 0.9`,
    ["at most one to a model", stable <= SEEDS.length],
  );
}

async function coverage(): Promise<void> {
  const options = { method: "nnfsg", target: "y", sparsity: 0, grouping: 0, nonNegative: false };
  const covered: number[] = [];
  for (const seed of range(40)) {
    const rows = planted(seed, 1, true).map((row) => row.slice(0, 9));
    const { lower, upper } = (await fit(
      { columns: columns.slice(0, 9), rows },
      { ...options, resamples: 100 } as FitOptions,
    ))
      .stability!;
    for (const j of range(8)) {
      const truth = j < 5 ? 0.6 : 0;
      covered.push(Number(Number(lower[j]) <= truth && truth <= Number(upper[j])));
    }
  }
  const { mean, text } = meanOf(covered);
  report("least squares: intervals that hold the truth", text, ["at least 0.9", mean >= 0.9]);
}

export default async function (): Promise<void> {
  await speed();
  for (const method of ["fgspca", "spca", "sfpca"] as const) {
    await shares({ method, ignore: ["y"], components: 1 });
  }
  await shares({ method: "nnfsg", target: "y" });
  await coverage();
}
