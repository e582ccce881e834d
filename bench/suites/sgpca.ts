/** sgpca beside fastglmpca and glmpca, its solvers beside each other, and the wait for a fit with no options. */
import process from "node:process";
import { fit } from "../../src/mod.ts";
import { type Design, spiked } from "../designs/sgpca.ts";
import {
  duration,
  figure,
  isolated,
  peerWithin,
  report,
  reportSpeed,
  time,
  withCsv,
} from "../harness.ts";
import { measureFit } from "../measure.ts";
import { tableCsv } from "../tables.ts";

/** How many seconds a peer is given. */
const PATIENCE = 30;

/** The columns of a table that do not hold its classes. */
async function features(file: string): Promise<(number | null)[][] | undefined> {
  const csv = await tableCsv(file), from = Number(file.startsWith("rnamix"));
  return csv?.trim().split("\n").slice(1).map((line) =>
    line.split(",").slice(from, from ? undefined : -1).map((cell) => cell.trim() ? +cell : null)
  );
}

type Timed = { seconds: number; deviance: number };

/** The peers' model: no ridge to speak of, and each row's total as its size. It is timed in a fresh process. */
export async function densePoisson(file: string, components: number): Promise<Timed> {
  const rows = (await features(file))!, began = process.cpuUsage();
  const { deviance } = await fit(rows, {
    method: "sgpca",
    components,
    loadingShare: 1,
    offset: "total",
    ridge: 1e-5,
  });
  const { user, system } = process.cpuUsage(began);
  return { seconds: (user + system) / 1e6, deviance: deviance! };
}

async function againstPeers(file: string, components: number): Promise<void> {
  const rows = await features(file), name = `${file}, ${components} dense components`;
  if (!rows) return;
  const { value: ours } = await isolated<Timed>(import.meta.url, "densePoisson", file, components);
  report(name, `${duration(ours.seconds)}, deviance ${figure(ours.deviance, 6)}`);
  for (const [script, wanted] of [["fastglmpca", 3], ["glmpca", undefined]] as const) {
    const theirs = await withCsv(
      rows,
      (path) => peerWithin<Timed>(PATIENCE, `${script}.R`, path, components),
    );
    if (theirs === "unfinished") report(`${name}, ${script}`, `not done in ${PATIENCE} s`);
    if (typeof theirs !== "object") continue;
    reportSpeed(`${name}, against ${script}`, ours.seconds, theirs.seconds, wanted);
    report(
      `${name}, deviance`,
      `${figure(ours.deviance, 6)} against ${figure(theirs.deviance, 6)}`,
      ["no higher, to 1 part in 10,000", ours.deviance <= 1.0001 * theirs.deviance],
    );
  }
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
  for (const file of ["digits.csv", "hapmap.csv", "cnae9.csv"]) {
    const rows = await features(file), began = performance.now();
    if (!rows) continue;
    const { options } = await fit(rows, { method: "sgpca" }),
      seconds = (performance.now() - began) / 1000;
    report(`${file}, no options`, `${duration(seconds)}, ${options.components} components`);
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
  await againstPeers("rnamix.csv.gz", 5);
  await againstPeers("digits.csv", 5);
  await solvers("bernoulli", [12, 10, 8, 6]);
  await solvers("poisson", [4, 3.5, 3, 2.5]);
  await defaults();
}
