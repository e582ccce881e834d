/** sgpca beside glmpca, its solvers beside each other, and its steps and memory on large tables. */
import process from "node:process";
import { Random } from "../../src/linalg/random.ts";
import { range } from "../../src/linalg/vector.ts";
import { parseOptions } from "../../src/methods/registry.ts";
import type { SgpcaFields } from "../../src/methods/sgpca/result.ts";
import { fit, type FitResult } from "../../src/mod.ts";
import { datasetOf } from "../../src/table/dataset.ts";
import type { Table } from "../../src/table/table.ts";
import { complete } from "../../src/work.ts";
import { extraData, loadTable } from "../../test/support/data.ts";
import { poissonDraw, spiked } from "../designs/sgpca.ts";
import {
  duration,
  figure,
  isolated,
  peer,
  report,
  reportSpeed,
  time,
  withCsv,
} from "../harness.ts";

async function againstGlmpca(
  name: string,
  rows: number[][],
  components: number,
  wanted?: number,
): Promise<void> {
  const options = { method: "sgpca", family: "poisson", components, loadingShare: 1 };
  const { seconds, value } = await time(() => fit(rows, options));
  const { deviance } = value as FitResult & SgpcaFields;
  report(name, `${duration(seconds)}, deviance ${figure(deviance, 5)}`);
  const theirs = await withCsv(
    rows,
    (path) => peer<{ seconds: number; deviance: number }>("glmpca.R", path, components),
  );
  if (!theirs) return;
  reportSpeed(`${name}, against glmpca`, seconds, theirs.seconds, wanted);
  // glmpca also gives each row an offset, so it has n more parameters.
  report(
    `${name}, deviance`,
    `${figure(deviance, 5)} against ${figure(theirs.deviance, 5)}`,
    wanted === undefined ? undefined : ["no higher", deviance <= theirs.deviance],
  );
}

async function solvers(): Promise<void> {
  for (
    const [family, strengths] of [["bernoulli", [12, 10, 8, 6]], ["poisson", [
      4,
      3.5,
      3,
      2.5,
    ]]] as const
  ) {
    const { rows } = spiked({
      family,
      n: 100,
      p: 200,
      strengths: [...strengths],
      active: 40,
      shared: true,
    }, 1);
    for (const solver of ["newton", "accelerated", "mm"]) {
      const options = { method: "sgpca", components: 4, variableShare: 0.2, starts: 1, solver };
      const { seconds, value } = await time(() => fit(rows, options), 0.3);
      report(
        `${family} 100 × 200, ${solver}`,
        `${duration(seconds)}, ${value.steps} steps, objective ${figure(value.objective, 7)}`,
      );
    }
  }
}

/** Counts with three components on a tenth of the columns. */
function counts(n: number, p: number): Table {
  const random = new Random(1),
    scores = range(3).map(() => new Float64Array(n).map(() => random.normal()));
  const columns = range(p).map((j) => {
    const values = new Float64Array(n), weight = j % 10 === 0 ? 0.8 : 0, score = scores[j % 3];
    for (let i = 0; i < n; i++) values[i] = poissonDraw(Math.exp(weight * score[i]), random);
    return { name: `V${j + 1}`, kind: "number" as const, values };
  });
  return { rows: n, columns };
}

interface Profile {
  seconds: number;
  /** The length that 99 in 100 steps and slices of work stay within, and the longest, in ms. */
  usual: number;
  longest: number;
  found: number;
}

/** Drives one fit by hand, to time every stretch in which it does not yield. */
export function profile(n: number, p: number): Profile {
  const { method, options } = parseOptions({
    method: "sgpca",
    components: 3,
    variableShare: 0.1,
    starts: 1,
  });
  const data = complete(datasetOf(counts(n, p), options)), stretches: number[] = [];
  function timed<T>(work: Iterator<unknown, T>): T {
    for (;;) {
      const from = process.threadCpuUsage(),
        next = work.next(),
        { user, system } = process.threadCpuUsage(from);
      stretches.push((user + system) / 1000);
      if (next.done) return next.value;
    }
  }
  const cursor = timed(method.plan(data, options)).open();
  let taken = timed(cursor.step());
  while (!("output" in taken)) taken = timed(cursor.step());
  const used = taken.output.loadings!.filter((row, j) => j % 10 === 0 && row.some((x) => x !== 0));
  const seconds = stretches.reduce((a, b) => a + b) / 1000,
    sorted = stretches.toSorted((a, b) => b - a);
  return {
    seconds,
    usual: sorted[Math.floor(sorted.length / 100)],
    longest: sorted[0],
    found: used.length / (p / 10),
  };
}

async function largeTables(): Promise<void> {
  for (const [n, p] of [[2000, 200], [20_000, 200], [2000, 2000], [200, 20_000], [100_000, 40]]) {
    const { value, peakMb, idleMb } = await isolated<Profile>(import.meta.url, "profile", n, p);
    const name = `${n} × ${p}`, matrices = (peakMb - idleMb) / (8 * n * p / 1e6);
    report(name, `${duration(value.seconds)}, ${figure(100 * value.found)}% of the true variables`);
    if (n * p < 4e6) continue;
    report(
      `${name}, steps`,
      `99% within ${figure(value.usual)} ms, the longest ${figure(value.longest)} ms`,
      ["about 40 ms", value.longest <= 50],
    );
    report(`${name}, peak memory`, `${figure(matrices)} × the matrix`, [
      "at most 3",
      matrices <= 3,
    ]);
  }
}

export default async function (): Promise<void> {
  const features = (name: string): number[][] =>
    loadTable(name).rows.map((row) => row.slice(0, -1) as number[]);
  if (extraData) await againstGlmpca("CNAE-9, 8 components", features("ci-only/cnae9.csv"), 8, 10);
  else await againstGlmpca("digits, 5 components", features("digits.csv"), 5);
  await solvers();
  await largeTables();
}
