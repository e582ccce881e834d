/** The four component regressions, each by itself, beside the best of cv.glmnet and cross-validated pls. */
import process from "node:process";
import { fit, type FitOptions, predict } from "../../src/mod.ts";
import { duration, report } from "../harness.ts";
import { tableCsv } from "../tables.ts";
import { TABLES, theirs } from "./regressions.ts";

const METHODS = ["spcrsvd", "spcr", "pls", "pcr"] as const;
/** Their targets are words, which the peers score by log loss. */
const WORDS = ["attrition", "Sonar", "PimaIndiansDiabetes"];

/** The test error and the CPU time, over the four splits of the rows by their number modulo 4. */
async function pooled(
  csv: string,
  options: FitOptions,
): Promise<{ error: number; seconds: number }> {
  const [header, ...lines] = csv.trimEnd().split("\n"), before = process.cpuUsage();
  let error = 0;
  for (let s = 0; s < 4; s++) {
    const [train, test] = [false, true].map((held) =>
      lines.filter((_, i) => (i % 4 === s) === held)
    );
    const model = await fit({ csv: [header, ...train].join("\n") }, options);
    const scored = await predict(model, { csv: [header, ...test].join("\n") }, { missing: "mean" });
    error += scored.error! * test.length / lines.length;
  }
  return { error, seconds: process.cpuUsage(before).user / 1e6 };
}

/** HALF=untouched runs only those tables. */
export default async function (): Promise<void> {
  for (const [half, entries] of Object.entries(TABLES)) {
    if (half !== (Deno.env.get("HALF") ?? half)) continue;
    const logs: number[] = [];
    for (const [name, source, target] of entries.filter(([name]) => !WORDS.includes(name))) {
      const csv = await tableCsv(source), best = csv && await theirs(csv, target);
      if (!best) continue;
      const found: string[] = [];
      for (const method of METHODS) {
        const options = {
          method,
          target,
          scale: true,
          categories: "encode",
          missing: "mean",
        } as const;
        const { error, seconds } = await pooled(csv, options);
        if (method === "spcrsvd") logs.push(Math.log(error / best.error));
        found.push(`${method} ${(error / best.error).toFixed(3)}× in ${duration(seconds)}`);
      }
      report(`${name} (${half})`, `${found.join(", ")}; all peers in ${duration(best.seconds)}`);
    }
    const mean = Math.exp(logs.reduce((a, b) => a + b, 0) / logs.length);
    report(`${half}, spcrsvd's geometric mean`, `${mean.toFixed(3)}×`, [
      "at most 1.05×",
      mean <= 1.05,
    ]);
  }
}
