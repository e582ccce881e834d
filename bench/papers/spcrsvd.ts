/** Kawano (2021): the simulations of Tables 1 to 7 and the real tables of Table 11. */
import { Random } from "../../src/linalg/random.ts";
import { fit } from "../../src/mod.ts";
import { extraData, loadTable } from "../../test/support/data.ts";
import { cases, sample, testError } from "../designs/spcrsvd.ts";
import { figure, meanOf, report } from "../harness.ts";

/** The better SPCRsvd column at n = 50, σ = 1 and one component, and the SPCR column. */
const PAPER = [1.162, 1.223, 1.564, 2.302, 2.155, 1.796];
const PAPER_SPCR = [2.13, 1.278, 1.793, 2.307, 2.144, 2.388];

/** A run has collapsed when its error is this many times the paper's mean. */
const COLLAPSED = 4;

const TABLES = [
  { file: "diabetes.csv", paper: 3221 },
  { file: "ci-only/concrete.csv", paper: 123.7 },
  { file: "ci-only/winequality-red.csv", paper: 0.4875 },
];

function reportError(name: string, errors: number[], paper: number, binding: boolean): void {
  const { mean, se, text } = meanOf(errors);
  if (!binding) return report(name, `${text} (the paper: ${paper})`);
  report(name, text, [`${paper} or less, within two standard errors`, mean - 2 * se <= paper]);
}

async function simulate(index: number, runs: number, options: Record<string, unknown>) {
  const { truth } = cases[index], errors = [], negatives = [], positives = [];
  let unconverged = 0;
  for (let run = 0; run < runs; run++) {
    const random = Random.stream(index + 1, run), table = sample(cases[index], 50, random);
    const model = await fit(table, { target: "y", components: 1, pcaWeight: 0.1, ...options });
    const rate = (used: boolean): number => {
      const those = model.coefficients!.filter((_, j) => (truth[j] !== 0) === used);
      return those.filter((b) => (b !== 0) === used).length / those.length;
    };
    errors.push(testError(model, sample(cases[index], 1000, random).rows));
    negatives.push(rate(false));
    positives.push(rate(true));
    unconverged += Number(!model.converged);
  }
  return { errors, negatives, positives, unconverged };
}

async function simulations(): Promise<void> {
  for (const [index, paper] of PAPER.entries()) {
    const name = `case ${index + 1}`;
    const { errors, unconverged } = await simulate(index, 100, { method: "spcrsvd" });
    reportError(`${name}, test MSE over 100 runs`, errors, paper, true);
    const worst = Math.max(...errors);
    report(`${name}, worst run`, `${figure(worst)}, with ${unconverged} not converged`, [
      `none above ${COLLAPSED} times the paper's mean`,
      worst <= COLLAPSED * paper,
    ]);
    const linearised = await simulate(index, 20, { method: "spcrsvd", solver: "ladmm" });
    reportError(`${name}, LADMM, 20 runs`, linearised.errors, paper, false);
    const rival = await simulate(index, 20, { method: "spcr" });
    reportError(`${name}, spcr, 20 runs`, rival.errors, PAPER_SPCR[index], false);
  }
}

async function selection(): Promise<void> {
  for (const adaptive of [false, true]) {
    const runs = await simulate(0, 100, { method: "spcrsvd", adaptive });
    const { mean, text } = meanOf(runs.negatives);
    report(
      `case 1, true negative rate${adaptive ? " with reweighting" : " (the paper: 0.553)"}`,
      `${text}; true positive rate ${meanOf(runs.positives).text}; MSE ${meanOf(runs.errors).text}`,
      adaptive ? ["above 0.8", mean > 0.8] : undefined,
    );
  }
}

/** 100 rows to learn from and up to 1000 to predict, 50 times over. The response is left as it is. */
async function realTables(): Promise<void> {
  for (const { file, paper } of TABLES) {
    if (file.startsWith("ci-only/") && !extraData) {
      console.log(`  skipped: ${file} needs SPARSEFIT_EXTRA_DATA`);
      continue;
    }
    const { columns, rows } = loadTable(file), errors = [], plain = [];
    const target = columns.at(-1);
    const options = { method: "spcrsvd", target, scale: true, pcaWeight: 0.01 } as const;
    for (let run = 0; run < 50; run++) {
      const mixed = Array.from(Random.stream(11, run).permutation(rows.length), (i) => rows[i]);
      const train = { columns, rows: mixed.slice(0, 100) }, test = mixed.slice(100, 1100);
      errors.push(testError(await fit(train, options), test));
      const leastSquares = { method: "pcr", target, components: columns.length - 1 } as const;
      plain.push(testError(await fit(train, leastSquares), test));
    }
    reportError(`${file}, test MSE over 50 splits`, errors, paper, true);
    report("  least squares on the same splits", meanOf(plain).text);
  }
}

export default async function (): Promise<void> {
  await simulations();
  await selection();
  await realTables();
}
