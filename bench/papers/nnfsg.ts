/** Every row of Tables 1 to 3 of Qin, Ding, Wu and Liu (2021), with every penalty tuned. */
import { range } from "../../src/linalg/vector.ts";
import { fit } from "../../src/mod.ts";
import { accuracy, malaria, MALARIA_CASES, type Simulation, tenSignals } from "../designs/nnfsg.ts";
import { figure, meanOf, report } from "../harness.ts";

/** For each p and σ: nnFSG's MSE, MAE and FTP, and glmnet's MSE. */
const TABLE_1 = [
  [100, 0.5, 0.0392, 0.1469, 1, 0.0745],
  [100, 1, 0.1765, 0.3206, 0.9976, 0.2402],
  [100, 2, 0.6383, 0.6179, 0.9954, 1.0019],
  [500, 0.5, 0.0418, 0.1522, 1, 0.1032],
  [500, 1, 0.1564, 0.3027, 0.9999, 0.4008],
  [500, 2, 0.7428, 0.6581, 0.9988, 1.6459],
  [1000, 0.5, 0.0415, 0.1509, 1, 0.114],
  [1000, 1, 0.1562, 0.3026, 0.9999, 0.4609],
  [1000, 2, 0.7837, 0.6807, 0.9993, 1.8752],
  [2000, 0.5, 0.045, 0.1576, 1, 0.1326],
  [2000, 1, 0.1854, 0.3282, 0.9999, 0.5379],
  [2000, 2, 0.8336, 0.6972, 0.9997, 2.1857],
];

/** For each case and σ: nnFSG's MSE, MAE and FTP, and its groups, zero included. */
const TABLES_2_AND_3 = [
  ["I", 0.2, 0.0001, 0.0069, 1, 2.01],
  ["I", 0.3, 0.0002, 0.0099, 1, 2.01],
  ["II", 0.2, 0.0002, 0.0092, 1, 3.02],
  ["II", 0.3, 0.0004, 0.0139, 1, 3.04],
  ["III", 0.2, 0.0004, 0.0131, 1, 4.05],
  ["III", 0.3, 0.0022, 0.0291, 0.9999, 4.25],
] as const;

/** Runs of each row, where the paper has 500. `NNFSG_RUNS` multiplies them. */
const RUNS = { table1: 12, malaria: 2 }, TIMES = Number(Deno.env.get("NNFSG_RUNS") ?? 1);

async function row(
  name: string,
  count: number,
  design: (seed: number) => Simulation,
  [mse, mae, ftp]: readonly number[],
  rest: (groups: number) => string,
): Promise<void> {
  const runs: ReturnType<typeof accuracy>[] = [];
  for (const seed of range(Math.ceil(TIMES * count))) {
    // The paper's model has no intercept.
    const simulation = design(1001 + seed), options = { target: "y", center: false };
    const { coefficients } = await fit(simulation.data, { method: "nnfsg", ...options });
    runs.push(accuracy(simulation, coefficients!));
  }
  const mean = (key: keyof typeof runs[0]) => meanOf(runs.map((run) => run[key])),
    ours = mean("mse");
  const measured = [
    `MSE ${ours.text} (${mse})`,
    `MAE ${figure(mean("mae").mean)} (${mae})`,
    `FTP ${figure(mean("ftp").mean, 4)} (${ftp})`,
    rest(mean("groups").mean),
  ];
  report(`${name}, ${runs.length} runs`, measured.join(", "), [
    "the paper's MSE",
    ours.mean <= mse,
  ]);
}

export default async function (): Promise<void> {
  console.log("The paper's figures are in brackets");
  for (const [p, sigma, ...paper] of TABLE_1) {
    // The paper does not say where the ten true variables lie, so its largest size is run both ways.
    for (const scattered of p === 2000 && sigma > 0.5 ? [false, true] : [false]) {
      const name = `Table 1, p = ${p}, σ = ${sigma}${scattered ? ", scattered" : ""}`;
      const design = (seed: number): Simulation => tenSignals(p, sigma, seed, scattered);
      await row(name, RUNS.table1, design, paper, () => `the paper's glmnet ${paper[3]}`);
    }
  }
  for (const [name, sigma, ...paper] of TABLES_2_AND_3) {
    const design = (seed: number): Simulation => malaria(MALARIA_CASES[name], sigma, seed);
    const groups = (found: number): string => `groups ${figure(found)} (${paper[3]})`;
    await row(`Tables 2 and 3, case ${name}, σ = ${sigma}`, RUNS.malaria, design, paper, groups);
  }
}
