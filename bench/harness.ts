/** What every benchmark uses: timing, peers, peak memory, and the report. */
import { fileURLToPath } from "node:url";
import { loadRequest } from "../src/methods/load.ts";

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

/**
 * The shortest time of repeated runs, in seconds, and the last run's value. It repeats until
 * `seconds` have passed, and at least twice, since the first run includes compilation.
 */
export async function time<T>(
  act: () => T | Promise<T>,
  seconds: number = 1,
): Promise<{ seconds: number; value: T }> {
  const began = performance.now();
  for (let runs = 1, best = Infinity;; runs++) {
    const from = performance.now(), value = await act(), now = performance.now();
    best = Math.min(best, now - from);
    if (runs > 1 && now - began > 1000 * seconds) return { seconds: best / 1000, value };
  }
}

const ONE_THREAD = { OMP_NUM_THREADS: "1", OPENBLAS_NUM_THREADS: "1", MKL_NUM_THREADS: "1" };

async function lastJsonLine<T>(
  program: string,
  args: string[],
  signal?: AbortSignal,
): Promise<T | undefined> {
  const command = new Deno.Command(program, {
    args,
    env: ONE_THREAD,
    signal,
    stdout: "piped",
    stderr: "piped",
  });
  const { code, stdout, stderr } = await command.output();
  if (code !== 0) signal?.throwIfAborted();
  if (code === 3) return undefined;
  if (code !== 0) throw new Error(`${args.join(" ")} failed: ${new TextDecoder().decode(stderr)}`);
  return JSON.parse(new TextDecoder().decode(stdout).trim().split("\n").at(-1)!);
}

/**
 * Runs `peers/SCRIPT` (R or Python) on one thread and returns the JSON on its last line. A script
 * exits with status 3 where its package is not installed; that is reported and gives undefined.
 */
export function peer<T>(script: string, ...args: (string | number)[]): Promise<T | undefined> {
  return runPeer(script, args);
}

/** `peer`, stopped after so many seconds. */
export function peerWithin<T>(
  seconds: number,
  script: string,
  ...args: (string | number)[]
): Promise<T | "unfinished" | undefined> {
  const signal = AbortSignal.timeout(1000 * seconds);
  return runPeer<T>(script, args, signal).catch((error) =>
    error === signal.reason ? "unfinished" as const : Promise.reject(error)
  );
}

async function runPeer<T>(
  script: string,
  args: (string | number)[],
  signal?: AbortSignal,
): Promise<T | undefined> {
  const program = script.endsWith(".R") ? "Rscript" : Deno.env.get("PYTHON") ?? "/usr/bin/python3";
  let answer: T | undefined;
  try {
    answer = await lastJsonLine<T>(program, [here(`peers/${script}`), ...args.map(String)], signal);
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
  if (answer === undefined) console.log(`  skipped: what peers/${script} calls is not installed`);
  return answer;
}

/** Gives `use` the path of a temporary CSV file of the rows, without a header, for a peer to read. */
export async function withCsv<T>(
  rows: readonly (readonly unknown[])[],
  use: (path: string) => Promise<T>,
): Promise<T> {
  const path = Deno.makeTempFileSync({ suffix: ".csv" });
  try {
    Deno.writeTextFileSync(path, `${rows.map((row) => row.join(",")).join("\n")}\n`);
    return await use(path);
  } finally {
    Deno.removeSync(path);
  }
}

/**
 * Calls an exported function in a fresh process, with arguments and a value that JSON can carry,
 * and measures that process's peak resident memory, and what it held before the call, in MB. A
 * function `warmUp` in the module is called first.
 */
export async function isolated<T>(
  module: string,
  name: string,
  ...args: unknown[]
): Promise<{ value: T; peakMb: number; idleMb: number }> {
  // The heap's settings are those of `deno task fit`.
  const flags = ["-A", "--quiet", "--v8-flags=--max-semi-space-size=4,--expose-gc"];
  const call = ["run", ...flags, here("isolated.ts"), module, name, JSON.stringify(args)];
  return (await lastJsonLine<{ value: T; peakMb: number; idleMb: number }>(Deno.execPath(), call))!;
}

/** Loads the code of a fit and collects the garbage so far, as R has done when its clock starts. */
export async function readyFor(options: object): Promise<void> {
  await Promise.all([loadRequest(options), import("../src/run/result.ts")]);
  (globalThis as { gc?(): void }).gc?.();
}

export function figure(value: number, digits: number = 3): string {
  return String(Number(value.toPrecision(digits)));
}

export function duration(seconds: number): string {
  return seconds < 1 ? `${figure(1000 * seconds)} ms` : `${figure(seconds)} s`;
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** The rounds of a comparison of first calls. The machine's speed drifts, so the sides take turns. */
const ROUNDS = 5;

/** Each side's answer in its median round by `seconds`, or nothing for a peer that is not installed. */
export async function inTurns<T extends { seconds: number }>(
  sides: (() => Promise<T | undefined>)[],
): Promise<(T | undefined)[]> {
  const answers = sides.map((): T[] => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [i, side] of sides.entries()) {
      const answer = answers[i].length === round && await side();
      if (answer) answers[i].push(answer);
    }
  }
  return answers.map((all) => {
    const middle = median(all.map(({ seconds }) => seconds));
    return all.find(({ seconds }) => seconds === middle);
  });
}

/** A mean and its standard error. */
export function meanOf(values: readonly number[]): { mean: number; se: number; text: string } {
  const n = values.length, mean = values.reduce((a, b) => a + b) / n;
  const se = Math.sqrt(
    values.reduce((sum, x) => sum + (x - mean) ** 2, 0) / Math.max(1, n - 1) / n,
  );
  return { mean, se, text: `${figure(mean, 4)} ± ${figure(se, 2)}` };
}

/** The targets that this run has missed. */
export const misses: string[] = [];

/** Prints one measurement and, where it has a target, whether that was met. */
export function report(
  name: string,
  measured: string,
  target?: [wanted: string, met: boolean],
): void {
  const verdict = target ? `  [${target[1] ? "met" : "MISSED"}: ${target[0]}]` : "";
  if (target && !target[1]) misses.push(`${name}: ${target[0]}`);
  console.log(`  ${name}: ${measured}${verdict}`);
}

/** Prints our time beside a peer's, and the ratio against the least that is wanted. */
export function reportSpeed(name: string, ours: number, theirs: number, wanted?: number): void {
  const ratio = theirs / ours,
    measured = `${duration(ours)} against ${duration(theirs)}, ${figure(ratio)}× as fast`;
  report(
    name,
    measured,
    wanted === undefined ? undefined : [`at least ${figure(wanted)}×`, ratio >= wanted],
  );
}
