/** `--target` and no other flag, beside the best of cv.glmnet and cross-validated pls, on real tables. */
import process from "node:process";
import { fit, predict } from "../../src/mod.ts";
import { duration, figure, peer, report } from "../harness.ts";
import { type Source, tableCsv } from "../tables.ts";

type Entry = [name: string, source: Source, target: string];

const inR = (
  from: string,
  data: string,
  target: string,
  expression?: string,
): Entry => [data, { package: from, data, expression }, target];
const file = (name: string, target: string): Entry => [name.replace(/\..*/, ""), name, target];

export const TABLES: Record<string, Entry[]> = {
  "settled on": [
    file("yarn.csv", "density"),
    file("tecator.csv", "fat"),
    file("ames.csv.gz", "log_price"),
    file("sp500.csv.gz", "index"),
    file("attrition.csv", "Attrition"),
    file("gasoline.csv", "octane"),
    file("diabetes.csv", "progression"),
    inR("MASS", "Boston", "medv"),
    inR("MASS", "UScrime", "y"),
    inR("mlbench", "Sonar", "Class"),
    inR("mlbench", "Ozone", "V4", "Ozone[!is.na(Ozone$V4), -(1:3)]"),
  ],
  untouched: [
    file("concrete.csv", "CompressiveStrength"),
    inR("modeldata", "car_prices", "Price"),
    inR("modeldata", "Sacramento", "price"),
    inR("modeldata", "biomass", "HHV", "biomass[, -(1:2)]"),
    inR("modeldata", "meats", "protein", "meats[, !names(meats) %in% c('water', 'fat')]"),
    inR("mlbench", "PimaIndiansDiabetes", "diabetes"),
    inR("carData", "Salaries", "salary"),
    inR("MASS", "Cars93", "MPG.city", "Cars93[, c(3, 5, 7, 9:10, 12:26)]"),
  ],
};

export interface Outcome {
  error: number;
  /** CPU time, over all four splits. */
  seconds: number;
}

export async function ours(csv: string, target: string): Promise<Outcome & { methods: string[] }> {
  const [header, ...lines] = csv.trimEnd().split("\n"), methods: string[] = [];
  let error = 0, seconds = 0;
  for (let s = 0; s < 4; s++) {
    const [train, test] = [false, true].map((held) =>
      lines.filter((_, i) => (i % 4 === s) === held)
    );
    const before = process.cpuUsage(),
      model = await fit({ csv: [header, ...train].join("\n") }, { target });
    const { user, system } = process.cpuUsage(before);
    seconds += (user + system) / 1e6;
    const scored = await predict(model, { csv: [header, ...test].join("\n") }, {
      missing: model.options.missing === "mean" ? "mean" : undefined,
    });
    error += scored.error! * test.length / lines.length;
    methods.push(model.method);
  }
  return { error, seconds, methods };
}

export async function theirs(
  csv: string,
  target: string,
): Promise<Outcome & { peer: string } | undefined> {
  const path = Deno.makeTempFileSync();
  try {
    Deno.writeTextFileSync(path, csv);
    return await peer("regressions.R", path, target);
  } finally {
    Deno.removeSync(path);
  }
}

export default async function (): Promise<void> {
  for (const [half, entries] of Object.entries(TABLES)) {
    const ratios: number[] = [], seconds = [0, 0];
    for (const [name, source, target] of entries) {
      const csv = await tableCsv(source), best = csv && await theirs(csv, target);
      if (!best) continue;
      const own = await ours(csv, target), ratio = own.error / best.error;
      ratios.push(ratio);
      [own, best].forEach((outcome, i) => seconds[i] += outcome.seconds);
      report(
        `${name} (${half})`,
        `${figure(own.error, 4)} by ${[...new Set(own.methods)].join(", ")} in ${
          duration(own.seconds)
        }; ${best.peer} ${figure(best.error, 4)}, all peers in ${duration(best.seconds)}; ${
          ratio.toFixed(3)
        }×`,
        ["at most 1.05×", ratio <= 1.05],
      );
    }
    const mean = Math.exp(
      ratios.reduce((total, ratio) => total + Math.log(ratio), 0) / ratios.length,
    );
    report(`${half}, geometric mean`, `${mean.toFixed(3)}×`, ["below 1", mean < 1]);
    report(`${half}, time`, seconds.map(duration).join(" against "), [
      "no more than the peers",
      seconds[0] <= seconds[1],
    ]);
  }
}
