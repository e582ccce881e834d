/**
 * Runs the Spark and DuckDB recipes of docs/large-tables.md as the page prints them, and checks
 * that their moments, and those of `sparsefit moments`, give the models that the rows give.
 *
 *     deno run -A tools/run_recipes.ts PYTHON NODE_MODULES
 *
 * PYTHON has PySpark, with a JDK on the path or in JAVA_HOME. NODE_MODULES is a `node_modules`
 * folder that holds @duckdb/node-api. Spark runs in local mode, on loopback.
 */
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { Random } from "../src/linalg/random.ts";
import { type Data, fit, type FitOptions, predict } from "../src/mod.ts";

const ROWS = 30_000, PARTS = 3, COLUMNS = ["price", "visits", "stock", "revenue"];
/** The largest difference allowed in a score or a prediction, beside their spread. */
const TOLERANCE = 1e-6;
const FITS = [
  { method: "pca", components: 2, scale: true },
  { method: "spca", components: 2, scale: true, nonzeros: 2, tolerance: 1e-10 },
  { method: "pcr", target: "revenue", components: 2, scale: true },
  { method: "nnfsg", target: "revenue", sparsity: 0, grouping: 0, scale: true, tolerance: 1e-10 },
] as FitOptions[];

const LOCAL_SPARK = {
  SPARK_LOCAL_IP: "127.0.0.1",
  SPARK_LOCAL_HOSTNAME: "localhost",
  PYSPARK_SUBMIT_ARGS:
    "--master local[2] --conf spark.ui.enabled=false --conf spark.driver.bindAddress=127.0.0.1 pyspark-shell",
};

const inProject = (path: string): string => fileURLToPath(new URL(`../${path}`, import.meta.url));

/** Rows with some gaps. The mean of `stock` is a million times its spread. */
function salesRows(): (number | null)[][] {
  const random = Random.stream(1, 0);
  return Array.from({ length: ROWS }, (_, i) => {
    const demand = random.normal() + i / ROWS, price = 20 + demand + random.normal();
    const visits = Math.round(100 + 10 * demand + 5 * random.normal());
    const stock = 1e6 + 0.5 * demand + random.normal();
    return [price, i % 97 === 0 ? null : visits, stock, 2 * price + visits / 3 + random.normal()];
  });
}

function run(folder: string, program: string, args: string[], env = {}): string {
  const { success, stdout, stderr } = new Deno.Command(program, { args, cwd: folder, env })
    .outputSync();
  if (!success) throw new Error(`${program} failed: ${new TextDecoder().decode(stderr)}`);
  return new TextDecoder().decode(stdout);
}

function writeParquet(folder: string, rows: unknown[][]): string[] {
  Deno.mkdirSync(join(folder, "sales"));
  const copies = Array.from({ length: PARTS }, (_, part) => {
    const own = rows.slice(part * ROWS / PARTS, (part + 1) * ROWS / PARTS);
    Deno.writeTextFileSync(join(folder, `${part}.csv`), [COLUMNS, ...own].join("\n"));
    return `COPY (FROM '${part}.csv') TO 'sales/${part}.parquet'`;
  });
  run(folder, "node", [
    "--input-type=module",
    "--eval",
    `import { DuckDBInstance } from "@duckdb/node-api";
    await (await (await DuckDBInstance.create()).connect()).run("${copies.join("; ")}");`,
  ]);
  return copies.map((_, part) => `sales/${part}.parquet`);
}

/** Runs the page's block in a language, and gives the moments that it writes. */
function runRecipe(folder: string, language: string, file: string, program: string): string {
  const page = Deno.readTextFileSync(inProject("docs/large-tables.md"));
  Deno.writeTextFileSync(join(folder, file), page.split(`\`\`\`${language}\n`)[1].split("```")[0]);
  run(folder, program, [file], { ...LOCAL_SPARK, PYSPARK_PYTHON: program });
  const moments = Deno.readTextFileSync(join(folder, "moments.json"));
  Deno.removeSync(join(folder, "moments.json"));
  return moments;
}

/** The largest gap between the answers of the two models, beside the largest answer about its mean. */
async function difference(moments: Data, rows: Data, options: FitOptions): Promise<number> {
  const [ours, theirs] = await Promise.all([rows, moments].map(async (data) => {
    const { scores, predictions } = await predict(await fit(data, options), rows);
    return predictions ?? scores!.flat();
  }));
  const largest = (x: number[]): number =>
    x.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const mean = ours.reduce((a, b) => a + b) / ours.length;
  return largest(ours.map((x, i) => x - theirs[i])) / largest(ours.map((x) => x - mean));
}

if (Deno.args.length !== 2) {
  throw new Error("Give PYTHON and NODE_MODULES: see the top of this file");
}
const [python, modules] = Deno.args, folder = Deno.makeTempDirSync(), all = salesRows();
let failed = false;
try {
  Deno.symlinkSync(resolve(modules), join(folder, "node_modules"));
  const files = writeParquet(folder, all);
  const rows = { columns: COLUMNS, rows: all.filter((row) => !row.includes(null)) };
  const command = ["run", "-A", "--config", inProject("deno.json"), inProject("src/cli/main.ts")];
  const engines = {
    "sparsefit moments": () =>
      run(folder, Deno.execPath(), [...command, "moments", ...files, "--missing", "drop"]),
    "DuckDB": () => runRecipe(folder, "js", "recipe.mjs", "node"),
    "Spark": () =>
      runRecipe(folder, "python", "recipe.py", python.includes("/") ? resolve(python) : python),
  };
  for (const [engine, compute] of Object.entries(engines)) {
    const moments = JSON.parse(compute());
    for (const options of FITS) {
      const gap = await difference(moments, rows, options);
      const right = gap <= TOLERANCE && moments.observations === rows.rows.length;
      console.log(
        `${right ? "ok" : "FAILED"}: ${engine}, ${options.method}, differs by ${
          gap.toExponential(1)
        }`,
      );
      failed ||= !right;
    }
  }
} finally {
  Deno.removeSync(folder, { recursive: true });
}
Deno.exit(Number(failed));
