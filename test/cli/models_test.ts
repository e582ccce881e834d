import assert from "node:assert/strict";
import { assertClose } from "../support/checks.ts";
import { dataPath } from "../support/data.ts";
import { runCli } from "../support/processes.ts";

const A = "id,=a,b,c,batch\np,12,12,10,1\nq,8,8,10,2\nr,10,10,11,1\ns,10,10,9,2\n";
const PCA = ["--method", "pca", "--components", "2", "--ignore", "batch"];

/** Runs a test in a new folder that holds A. */
function inFolder(name, body) {
  Deno.test(name, async () => {
    const cwd = Deno.makeTempDirSync();
    const tools = {
      run: (args, input) => runCli(args, { cwd, input }),
      read: (path) => Deno.readTextFileSync(`${cwd}/${path}`),
      write: (path, text) => Deno.writeTextFileSync(`${cwd}/${path}`, text),
      list: (path) => [...Deno.readDirSync(`${cwd}/${path}`)].map(({ name }) => name).sort(),
    };
    try {
      tools.write("a.csv", A);
      await body(tools);
    } finally {
      Deno.removeSync(cwd, { recursive: true });
    }
  });
}

const cells = (text) => text.trim().split("\n").map((line) => line.split(","));

function assertMistake({ code, stdout, stderr }, pattern) {
  assert.deepEqual([code, stdout], [2, ""], stderr);
  assert.match(stderr, pattern);
}

inFolder("--out saves a model that predict applies", async ({ run, read, list }) => {
  const { stdout } = await run(["fit", "a.csv", ...PCA, "--json", "--out", "new/fit"]);
  assert.equal(read("new/fit/model.json"), stdout);
  assert.deepEqual(list("new/fit"), [
    "biplot.svg",
    "contributions.svg",
    "loadings.csv",
    "loadings.svg",
    "model.json",
    "outliers.csv",
    "report.html",
    "scores.csv",
    "scores.svg",
    "variance.csv",
    "variance.svg",
  ]);
  assert.equal(cells(read("new/fit/loadings.csv"))[1][0], "'=a");
  assert.deepEqual(cells(read("new/fit/scores.csv"))[0], ["row", "id", "batch", "PC1", "PC2"]);
  assert.match(read("new/fit/report.html"), /Scores, by batch/);

  const rows = "c,b,=a,id\n10,,11,x\n10,11,11,y\n", scoring = ["predict", "new/fit", "-"];
  const csv = await run([...scoring, "--keep", "id", "--missing", "drop"], rows);
  const [header, line] = cells(csv.stdout);
  assert.deepEqual([header, line.slice(0, 2)], [["row", "id", "PC1", "PC2"], ["2", "y"]]);
  assertClose(line.slice(2).map(Number), [Math.SQRT2, 0]);
  assert.match(csv.stderr, /Left out 1 row/);

  const measured = await run([...scoring, "--missing", "drop", "--diagnostics"], rows);
  const [names, values] = cells(measured.stdout);
  assert.deepEqual(names, ["row", "PC1", "PC2", "hotelling", "residualDistance", "outlying"]);
  assertClose(values.slice(3).map(Number), [2 / (16 / 3), 0, 0]);

  const back = JSON.parse((await run([...scoring, "--reconstruct", "--json"], csv.stdout)).stdout);
  assert.deepEqual(back.columns, ["=a", "b", "c"]);
  assertClose(back.rows, [[11, 11, 10]]);
});

inFolder(
  "--out replaces an earlier fit's files and leaves the user's",
  async ({ run, list, write }) => {
    await run(["fit", "a.csv", ...PCA, "--out", "."]);
    write("peaks.csv", "mine");
    write("scree.svg", "<svg/>");
    const line = ["--method", "nnfsg", "--target", "b", "--sparsity", "0", "--grouping", "0"];
    await run(["fit", "a.csv", ...line, "--out", "."]);
    assert.deepEqual(list(".").filter((name) => name !== "convergence.svg"), [
      "a.csv",
      "coefficients.csv",
      "coefficients.svg",
      "fitted.csv",
      "groups.csv",
      "model.json",
      "peaks.csv",
      "predicted.svg",
      "report.html",
      "residuals.svg",
      "scree.svg",
    ]);
    const { predictions } = JSON.parse(
      (await run(["predict", "model.json", "a.csv", "--json"])).stdout,
    );
    assertClose(predictions, [12, 8, 10, 10], 1e-6);
  },
);

inFolder("mistakes with models and folders exit 2 and say why", async ({ run, read, write }) => {
  const model = dataPath("models/nnfsg.json");
  write("scores.csv", A);
  write("cut.json", Deno.readTextFileSync(model).slice(0, 200));
  const mistakes = [
    [["fit", "a.csv", ...PCA, "--out", "a.csv"], /it is a file/],
    [["fit", "scores.csv", ...PCA, "--out", "."], /would replace "scores.csv"/],
    [["predict", "a.csv", model], /MODEL comes first/],
    [["predict", "cut.json", "a.csv"], /cut short/],
    [["predict", model, "a.csv"], /lacks the columns "age"/],
    [["predict", model, "a.csv", "--diagnostics"], /no components/],
    [["predict", dataPath("models/pca.json"), "a.csv", "--diagnostics"], /fit the rows again/],
    [["predict", model, "a.csv", "--jsno"], /the nearest is --json/],
  ];
  for (const [args, pattern] of mistakes) assertMistake(await run(args), pattern);
  assert.equal(read("scores.csv"), A);
});

Deno.test("the charts stay off the start-up of fit and predict", () => {
  const seen = new Set();
  (function visit(...urls) {
    for (const url of urls.filter((url) => !seen.has(url))) {
      seen.add(url);
      if (!url.startsWith("file:")) continue;
      const source = Deno.readTextFileSync(new URL(url));
      const imports = [...source.matchAll(/^(?:import|export) (?!type )[^;]*? from "(.*?)";/gm)];
      visit(...imports.map(([, path]) => path[0] === "." ? new URL(path, url).href : path));
    }
  })(
    ...["main", "fit", "predict"].map((name) =>
      new URL(`../../src/cli/${name}.ts`, import.meta.url).href
    ),
  );
  assert(seen.has("zod"));
  assert.deepEqual([...seen].filter((url) => /src\/charts\/|observablehq|linkedom/.test(url)), []);
});
