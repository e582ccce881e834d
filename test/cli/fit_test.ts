import assert from "node:assert/strict";
import { fit } from "../../src/mod.ts";
import { dataPath, loadTable, root } from "../support/data.ts";
import { finished, runCli, spawnCli, startServer } from "../support/processes.ts";

const wine = dataPath("wine.csv");

Deno.test("the README's first command prints a table, with paths taken from where the user stands", async () => {
  const args = ["task", "--quiet", "fit", "wine.csv", "--scale"];
  // A task that a task starts would inherit its INIT_CWD.
  const { INIT_CWD: _, ...env } = Deno.env.toObject();
  const command = new Deno.Command(Deno.execPath(), {
    args,
    cwd: `${root}fixtures`,
    env,
    clearEnv: true,
  });
  const text = new TextDecoder().decode((await command.output()).stdout);
  assert.match(text, /^Variable +PC1 +PC2 +PC3$/m);
  assert.match(text, /^alcohol {20,}0\.\d{3}$/m);
  assert.match(text, /^Groups( +\d){3}$/m);
  assert.match(text, /row labels: "cultivar"/);
});

Deno.test("--json is the library's result, from a file or from standard input, with any --jobs", async () => {
  const flags = [
    "--json",
    "--scale",
    "--no-center",
    "--ignore",
    "ash,hue",
    "--grid",
    "sparsity=0.1,0.2",
    "--grid=tau=0.05",
  ];
  const options = {
    scale: true,
    center: false,
    ignore: ["ash", "hue"],
    grid: { sparsity: [0.1, 0.2], tau: [0.05] },
  };
  const expected = `${JSON.stringify(await fit(loadTable("wine.csv"), options))}\n`;
  assert.deepEqual(await runCli(["fit", wine, ...flags]), {
    code: 0,
    stdout: expected,
    stderr: "",
  });
  const piped = await runCli(["fit", "-", ...flags, "--jobs", "2"], {
    input: Deno.readTextFileSync(wine),
  });
  assert.equal(piped.stdout, expected);
});

Deno.test("a covariance file fits, with or without names", async () => {
  for (
    const [input, variables] of [["v,a,b\na,2,1\nb,1,2\n", ["a", "b"]], ["2,1\n1,2\n", [
      "V1",
      "V2",
    ]]]
  ) {
    const { stdout } = await runCli(
      ["fit", "-", "--covariance", "--observations", "30", "--json"],
      { input },
    );
    assert.deepEqual(JSON.parse(stdout).variables, variables);
  }
});

Deno.test("a mistake exits with 2 and one line that names it", async () => {
  const mistakes = [
    [["no-such.csv"], /Cannot read "no-such.csv"/],
    [[wine, "--componets", "2"], /"components"/],
    [[wine, "--jsn"], /"json"/],
    [[wine, "--sparsity", "-1"], /sparsity cannot be -1/],
    [[wine, "--components"], /--components needs a value/],
    [[wine, "--server", "localhost"], /give a URL/],
    [[], /Give one file/],
  ];
  for (const [args, pattern] of mistakes) {
    const { code, stdout, stderr } = await runCli(["fit", ...args]);
    assert.deepEqual([code, stdout, stderr.split("\n").length], [2, "", 2], stderr);
    assert.match(stderr, pattern);
  }
});

Deno.test("--help lists the method's own flags", async () => {
  const { code, stdout } = await runCli(["fit", "--method", "spca", "--help"]);
  assert.equal(code, 0);
  assert.match(stdout, /--nonzeros[^]*--\[no-\]center[^]*--checkpoint FILE/);
  assert.doesNotMatch(stdout, /--grouping|undefined/);
});

Deno.test("a column's name cannot steer the terminal", async () => {
  const { stdout } = await runCli(["fit", "-"], { input: "a\x1b[2Jb,c\n1,2\n2,5\n4,7\n" });
  assert(stdout.includes("[2Jb") && !stdout.includes("\x1b"));
});

Deno.test("after Ctrl-C or a kill, the same command resumes to the same bytes", async () => {
  const folder = Deno.makeTempDirSync(), file = `${folder}/saved`;
  // The fit has to outlast two checkpoints, half a second apart, several times over.
  const sparsity = Array.from({ length: 50 }, (_, i) => (i + 1) / 4e4).join();
  const args = [
    "fit",
    dataPath("gasoline.csv"),
    "--scale",
    "--json",
    "--grid",
    `sparsity=${sparsity}`,
    "--components",
    "5",
    "--resamples",
    "200",
  ];
  const saved = () =>
    [...Deno.readDirSync(folder)].some(({ name }) => name === "saved")
      ? Deno.readTextFileSync(file)
      : "";
  try {
    for (const [signal, status] of [["SIGINT", 130], ["SIGKILL", 137]]) {
      const before = saved(), child = spawnCli([...args, "--checkpoint", file]);
      let ended = false;
      const outcome = finished(child).finally(() => ended = true);
      while (saved() === before && !ended) await new Promise((resolve) => setTimeout(resolve, 5));
      child.kill(signal);
      assert.equal((await outcome).code, status);
    }
    const other = await runCli([...args, "--checkpoint", file, "--seed", "2"]);
    assert.match(other.stderr, /Cannot resume.*other options \(seed\)/);
    const resumed = await runCli([...args, "--checkpoint", file, "--jobs", "2"]);
    assert.match(resumed.stderr, /Resuming from step [1-9]/);
    assert.equal(resumed.stdout, (await runCli(args)).stdout);
    assert.equal(saved(), "");
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
});

Deno.test("--server prints what a local fit prints, from one instance or two", async () => {
  await using one = await startServer(), two = await startServer();
  const args = ["fit", wine, "--scale", "--components", "2"], local = await runCli(args);
  assert.deepEqual(await runCli([...args, "--server", one.url]), local);
  assert.deepEqual(await runCli([...args, "--server", `${one.url},${two.url}`]), local);
  const refused = await runCli(["fit", wine, "--ignore", "nothing", "--server", one.url]);
  assert.deepEqual(refused, await runCli(["fit", wine, "--ignore", "nothing"]));
});
