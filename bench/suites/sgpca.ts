/** sgpca beside glmpca, its solvers beside each other, and the wait for a fit with no options. */
import { fit } from "../../src/mod.ts";
import { extraData, loadTable } from "../../test/support/data.ts";
import { type Design, spiked } from "../designs/sgpca.ts";
import { duration, figure, peer, report, reportSpeed, time, withCsv } from "../harness.ts";
import { measureFit } from "../measure.ts";

/** A table without its last column, which holds the classes. */
function features(file: string): number[][] {
  return loadTable(file).rows.map((row) => row.slice(0, -1) as number[]);
}

async function againstGlmpca(file: string, components: number, wanted?: number): Promise<void> {
  const rows = features(file), name = `${file}, ${components} dense components`;
  const { seconds, value } = await time(() =>
    fit(rows, { method: "sgpca", family: "poisson", components, loadingShare: 1 })
  );
  const deviance = value.deviance!;
  report(name, `${duration(seconds)}, deviance ${figure(deviance, 5)}`);
  const theirs = await withCsv(
    rows,
    (path) => peer<{ seconds: number; deviance: number }>("glmpca.R", path, components),
  );
  if (!theirs) return;
  reportSpeed(`${name}, against glmpca`, seconds, theirs.seconds, wanted);
  // glmpca also gives each row an offset, which sgpca has to spend a component on.
  report(
    `${name}, deviance`,
    `${figure(deviance, 5)} against ${figure(theirs.deviance, 5)}`,
    wanted === undefined ? undefined : ["no higher", deviance <= theirs.deviance],
  );
}

async function solvers(family: Design["family"], strengths: number[]): Promise<void> {
  const { rows } = spiked({ family, n: 100, p: 200, strengths, active: 40, shared: true }, 1);
  for (const solver of ["newton", "accelerated", "mm"] as const) {
    const { seconds, value } = await time(
      () => fit(rows, { method: "sgpca", components: 4, variableShare: 0.2, starts: 1, solver }),
      0.3,
    );
    report(
      `${family} 100 × 200, ${solver}`,
      `${duration(seconds)}, ${value.steps} steps, objective ${figure(value.objective, 7)}`,
    );
  }
}

async function defaults(): Promise<void> {
  const extra = extraData ? ["ci-only/hapmap.csv", "ci-only/cnae9.csv"] : [];
  for (const file of ["digits.csv", ...extra]) {
    const rows = features(file), { seconds } = await time(() => fit(rows, { method: "sgpca" }), 0);
    report(`${file}, no options`, duration(seconds));
  }
  for (const [n, p] of [[20_000, 200], [2000, 2000], [200, 20_000]]) {
    const { seconds, recovery, longestPause } = await measureFit("sgpca", n, p, true);
    report(
      `${n} × ${p}, no options`,
      `${duration(seconds)}, recovery ${figure(recovery)}, longest hold ${duration(longestPause)}`,
      ["a hold within 100 ms", longestPause <= 0.1],
    );
  }
}

export default async function (): Promise<void> {
  if (extraData) await againstGlmpca("ci-only/cnae9.csv", 8, 10);
  else await againstGlmpca("digits.csv", 5);
  await solvers("bernoulli", [12, 10, 8, 6]);
  await solvers("poisson", [4, 3.5, 3, 2.5]);
  await defaults();
}
