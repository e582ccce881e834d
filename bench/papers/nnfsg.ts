/** Tables 1 to 3 of Qin, Ding, Wu and Liu (2021), with every penalty tuned. */
import { range } from "../../src/linalg/vector.ts";
import { fit } from "../../src/mod.ts";
import { accuracy, malaria, MALARIA_CASES, type Simulation, tenSignals } from "../designs/nnfsg.ts";
import { meanOf, report } from "../harness.ts";

async function repeated(
  count: number,
  design: (seed: number) => Simulation,
): Promise<ReturnType<typeof accuracy>[]> {
  const all = [];
  for (const seed of range(count)) {
    const simulation = design(1001 + seed);
    const { coefficients } = await fit(simulation.data, { method: "nnfsg", target: "y" });
    all.push(accuracy(simulation, coefficients!));
  }
  return all;
}

export default async function (): Promise<void> {
  // The paper does not say where the ten true variables lie, so both readings are run.
  for (const scattered of [false, true]) {
    const runs = await repeated(
      scattered ? 40 : 100,
      (seed) => tenSignals(2000, 1, seed, scattered),
    );
    const mse = meanOf(runs.map(({ mse }) => mse)), ftp = meanOf(runs.map(({ ftp }) => ftp));
    const name = `Table 1, p = 2000, σ = 1, ${
      scattered ? "scattered" : "adjacent"
    }, ${runs.length} runs`;
    report(`${name}, MSE`, `${mse.text} (paper 0.1854, glmnet 0.5379)`, [
      "at most 0.185",
      mse.mean <= 0.185,
    ]);
    report(`${name}, FTP`, `${ftp.text} (paper 0.9999)`, ["at least 0.999", ftp.mean >= 0.999]);
  }
  const paper = { I: [0.0001, 2.01], II: [0.0002, 3.02], III: [0.0004, 4.05] };
  for (const name of ["I", "II", "III"] as const) {
    const values = MALARIA_CASES[name], [mse, groups] = paper[name];
    const runs = await repeated(name === "III" ? 20 : 10, (seed) => malaria(values, 0.2, seed));
    const right = runs.filter(({ ftp, groups }) =>
      ftp === 1 && groups === values.length + 1
    ).length;
    report(
      `malaria ${name}, σ = 0.2`,
      `MSE ${meanOf(runs.map(({ mse }) => mse)).text} (paper ${mse}), groups ${
        meanOf(runs.map(({ groups }) => groups)).text
      } (paper ${groups}); variables and groups both right in ${right} of ${runs.length}`,
      ["at least 90%", right >= 0.9 * runs.length],
    );
  }
}
