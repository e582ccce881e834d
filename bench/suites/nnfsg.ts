/** nnfsg's speed beside its authors' routine and glmnet, its growth with p, and a long spectrum. */
import process from "node:process";
import { fit } from "../../src/mod.ts";
import {
  accuracy,
  fourGroups,
  type Simulation,
  spectrum,
  tenSignals,
  weakSignals,
} from "../designs/nnfsg.ts";
import {
  duration,
  figure,
  inTurns,
  isolated,
  peer,
  readyFor,
  report,
  reportSpeed,
  time,
  withCsv,
} from "../harness.ts";

type Answer = { seconds: number; coefficients: number[] };

const TUNED = { method: "nnfsg", target: "y" } as const;

function quality(design: Simulation, coefficients: number[]): string {
  // The authors' routine leaves its zeros and ties approximate.
  const { mse, ftp } = accuracy(design, coefficients.map((b) => Math.abs(b) < 1e-3 ? 0 : b));
  return `MSE ${figure(mse)}, FTP ${figure(ftp, 4)}`;
}

/** The penalties of the paper's section 4.2: a thousandth of the largest entry of Xᵀy/n. */
function paperPenalties({ data: { rows }, truth }: Simulation) {
  const top = truth.reduce(
    (most, _, j) => Math.max(most, rows.reduce((total, row) => total + row[j] * row.at(-1)!, 0)),
    0,
  );
  const level = 1e-3 * top / rows.length;
  return { sparsity: level, grouping: level, tau: 0.1 };
}

async function oneFit(): Promise<void> {
  const design = fourGroups(100, 500, 1), penalties = paperPenalties(design);
  const ours = await time(() => fit(design.data, { ...TUNED, ...penalties }), 2);
  report(
    "one fit, 100 × 500",
    `${duration(ours.seconds)}, ${quality(design, ours.value.coefficients!)}`,
  );
  const theirs = await withCsv(
    design.data.rows,
    (path) => peer<Answer>("nnfsg_authors.R", path, ...Object.values(penalties)),
  );
  if (!theirs) return;
  reportSpeed(
    `beside the authors' routine (${quality(design, theirs.coefficients)})`,
    ours.seconds,
    theirs.seconds,
    300,
  );
}

async function tuned(): Promise<void> {
  const design = tenSignals(2000, 1, 1), ours = await time(() => fit(design.data, TUNED), 2);
  report(
    "tuned, 100 × 2000",
    `${duration(ours.seconds)}, ${quality(design, ours.value.coefficients!)}`,
  );
  const theirs = await withCsv(design.data.rows, (path) => peer<Answer>("cv_glmnet.R", path));
  if (!theirs) return;
  const ratio = ours.seconds / theirs.seconds;
  report(
    `beside cv.glmnet (${quality(design, theirs.coefficients)})`,
    `${figure(ratio)}× its ${duration(theirs.seconds)}`,
    ["at most 20×", ratio <= 20],
  );
}

const LASSO = { penalty: "lasso", grouping: 0 } as const;

/** The first fit of a process, in seconds of processor time, which the reading of the rows is part of. */
export async function weakFit(n: number, p: number, more: object): Promise<Answer> {
  const { data } = weakSignals(n, p, 1);
  await readyFor({ ...TUNED, ...more });
  const began = process.cpuUsage();
  const { coefficients } = await fit(data, { ...TUNED, ...more }),
    { user, system } = process.cpuUsage(began);
  return { seconds: (user + system) / 1e6, coefficients: coefficients! };
}

/** Each peer's script and arguments, and the least multiple of its speed that our fits should have. */
const RIVALS = [
  { name: "cv.glmnet", call: ["cv_glmnet.R"], wanted: { lasso: 3, tuned: 1 } },
  {
    name: "L0Learn's L0 by five folds",
    call: ["best_subsets.R", "L0Learn", "L0"],
    wanted: { tuned: 0.5 },
  },
  { name: "abess by five folds", call: ["best_subsets.R", "abess", "cv"], wanted: { tuned: 0.5 } },
  {
    name: "abess by its criterion",
    call: ["best_subsets.R", "abess", "gic"],
    wanted: { tuned: 0.5 },
  },
];

async function weak(n: number, p: number): Promise<void> {
  const design = weakSignals(n, p, 1);
  const kinds = [["lasso", LASSO], ["tuned", {}], ["auto", { method: "auto" }]] as const;
  const all = await withCsv(design.data.rows, (path) =>
    inTurns<Answer>([
      ...RIVALS.map(({ call: [script, ...more] }) => () => peer<Answer>(script, path, ...more)),
      ...kinds.map(([_, more]) => async () =>
        (await isolated<Answer>(import.meta.url, "weakFit", n, p, more)).value
      ),
    ]));
  // The error on new rows is that of the coefficients and the noise's 4.
  const error = ({ coefficients }: Answer): number => 4 + accuracy(design, coefficients).mse;
  for (const [k, [kind]] of kinds.entries()) {
    const ours = all[RIVALS.length + k]!;
    const label = `${kind}, ${n} × ${p} with weak signals`;
    report(label, `${duration(ours.seconds)}, error ${figure(error(ours))}`);
    RIVALS.forEach(({ name, wanted }, i) => {
      const theirs = all[i];
      if (!theirs || !wanted[kind]) return;
      reportSpeed(`${label}, ${name}`, ours.seconds, theirs.seconds, wanted[kind]);
      const ratio = error(ours) / error(theirs);
      report("  error", `${figure(ratio)} times its ${figure(error(theirs))}`, [
        "within 10%",
        ratio <= 1.1,
      ]);
    });
  }
}

export const onWeakSignals = async (): Promise<void> => (await weak(600, 3000), weak(1000, 5000));

async function growth(): Promise<void> {
  const perStep: number[] = [];
  for (const p of [2000, 20_000]) {
    const { data } = tenSignals(p, 1, 1), { seconds, value } = await time(() => fit(data, TUNED));
    perStep.push(seconds / value.steps);
  }
  const ratio = perStep[1] / perStep[0];
  report(
    "time per step at p = 2000 and 20,000",
    `${perStep.map(duration).join(" and ")}, ${figure(ratio)}×`,
    ["at most 15×", ratio <= 15],
  );
}

export async function longSpectrum(): Promise<{ seconds: number; found: number; made: number }> {
  const { data, apexes } = spectrum(118_464, 1), began = performance.now();
  const result = await fit(data, { method: "nnfsg", target: "intensity", identity: true });
  const found = result.peaks!.length;
  return { seconds: (performance.now() - began) / 1000, found, made: apexes.length };
}

export default async function (): Promise<void> {
  await oneFit();
  await tuned();
  await onWeakSignals();
  await growth();
  type Long = Awaited<ReturnType<typeof longSpectrum>>;
  const { value, peakMb } = await isolated<Long>(import.meta.url, "longSpectrum");
  report(
    "a spectrum of 118,464 points",
    `${duration(value.seconds)}, ${
      figure(peakMb)
    } MB, ${value.found} peaks for the ${value.made} made`,
    ["under 300 MB", peakMb < 300],
  );
}
