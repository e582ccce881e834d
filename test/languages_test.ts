/** The manual's Python and R examples give the library's loadings. Each is skipped without its language. */
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { cpSync, existsSync } from "node:fs";
import { fit, fitEvents } from "../src/mod.ts";
import { assertClose } from "./support/checks.ts";
import { loadTable, root } from "./support/data.ts";
import { finished, startServer } from "./support/processes.ts";

const page = Deno.readTextFileSync(`${root}docs/python-and-r.md`);
const example = (language) => new RegExp("^```" + language + "\\n([^]*?)^```", "m").exec(page)[1];
const runs = (program, ...args) => spawnSync(program, args).status === 0;
const python = [Deno.env.get("PYTHON"), "/usr/bin/python3", "python3"]
  .find((program) => program && runs(program, "-c", "import pandas"));
const wine = loadTable("wine.csv"), options = { scale: true, components: 3 };

async function assertPrintsLoadings(program, args, settings) {
  const command = new Deno.Command(program, {
    args,
    stdin: "piped",
    stdout: "piped",
    stderr: "piped",
    ...settings,
  });
  const { code, stdout, stderr } = await finished(command.spawn());
  assert.equal(code, 0, stderr);
  const rows = stdout.replaceAll('"', "").trim().split("\n").slice(1).map((line) =>
    line.split(",")
  );
  const { variables, loadings } = await fit(wine, options);
  assert.deepEqual(rows.map(([name]) => name), variables);
  assertClose(rows.map((row) => row.slice(1).map(Number)), loadings, 1e-12);
  return stderr;
}

Deno.test("Python fits a data frame in chunks on the service", { ignore: !python }, async () => {
  await using server = await startServer();
  await assertPrintsLoadings(python, ["-c", example("python")], {
    cwd: root,
    env: { SPARSEFIT_URL: server.url },
  });
});

Deno.test("R fits a data frame by the command, and resumes", {
  ignore: !runs("Rscript", "-e", "library(jsonlite)"),
}, async () => {
  const cwd = Deno.makeTempDirSync();
  try {
    cpSync(`${root}fixtures/wine.csv`, `${cwd}/fixtures/wine.csv`);
    const launcher =
      `#!/bin/sh\nexec '${Deno.execPath()}' run -A --no-check --config '${root}deno.json' '${root}src/cli/main.ts' "$@"\n`;
    Deno.writeTextFileSync(`${cwd}/sparsefit`, launcher, { mode: 0o755 });
    Deno.writeTextFileSync(`${cwd}/example.R`, example("r"));
    const paused = (await Array.fromAsync(fitEvents(wine, options, { budget: { steps: 30 } }))).at(
      -1,
    );
    Deno.writeTextFileSync(`${cwd}/wine.checkpoint`, paused.checkpoint);
    const said = await assertPrintsLoadings("Rscript", ["example.R"], {
      cwd,
      env: { PATH: `${cwd}:${Deno.env.get("PATH")}` },
    });
    assert.match(said, /Resuming from step 30/);
    assert(!existsSync(`${cwd}/wine.checkpoint`));
  } finally {
    Deno.removeSync(cwd, { recursive: true });
  }
});
