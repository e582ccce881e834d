import assert from "node:assert/strict";
import { methodNamed } from "../../src/methods/registry.ts";
import { fit } from "../../src/mod.ts";
import { commandOf } from "../../src/model/command.ts";
import { normalRows } from "../support/data.ts";
import { runCli } from "../support/processes.ts";

const commandFor = ({ options }, origin) =>
  commandOf(options, methodNamed(options.method).options.shape, origin);

/** The words that a real shell makes of a command. */
function wordsOf({ parts }, cwd) {
  const args = ["-c", `printf '%s\\0' ${parts.join(" ")}`];
  const { stdout } = new Deno.Command("sh", { args, cwd }).outputSync();
  return new TextDecoder().decode(stdout).split("\0").slice(1, -1);
}

Deno.test("the command gives the same model again, whatever the names hold", async () => {
  const cwd = Deno.makeTempDirSync(), file = "-it's $(touch x) *.csv";
  const cases = [
    ["@y", ["a,b", "c=1"]],
    ["-y `id`", ["@d", "e\x1b[2J"]],
    ["1e3", ["7", "8"]],
    ["[y], z=1", ["it's $HOME;", "true"]],
  ];
  try {
    for (const [target, ignore] of cases) {
      const header = ["u", "v", target, ...ignore].map((name) => `"${name}"`).join(";");
      const lines = normalRows(20, 5).map(([u, v, e, ...rest]) =>
        [u, v, u - v + e, ...rest].join(";")
      );
      const csv = [header, ...lines].join("\n"),
        reading = { separator: ";", header: true, na: [-999] };
      Deno.writeTextFileSync(`${cwd}/${file}`, csv);
      const model = await fit({ csv, ...reading }, {
        method: "nnfsg",
        target,
        ignore,
        nonNegative: false,
      });
      const words = wordsOf(commandFor(model, { files: [file], reading }), cwd);
      const { stdout, stderr } = await runCli([...words, "--json"], { cwd });
      assert.deepEqual(JSON.parse(stdout || "{}").options, model.options, stderr);
      assert.deepEqual(JSON.parse(stdout).variables, ["u", "v"]);
    }
    assert.equal([...Deno.readDirSync(cwd)].length, 1);
  } finally {
    Deno.removeSync(cwd, { recursive: true });
  }
});

Deno.test("defaults are left out, and a long value is read from a file", () => {
  const graph = Array.from({ length: 200 }, (_, j) => [`g${j}`, `g${j + 1}`]);
  const options = {
    method: "fgspca",
    center: true,
    scale: true,
    ignore: [],
    sparsity: [0.1, 2],
    graph,
  };
  const { parts, inFiles } = commandFor({ options });
  assert.equal(
    parts.join(" "),
    "sparsefit fit FILE --method fgspca --scale --sparsity 0.1,2 --graph @graph.json",
  );
  assert.deepEqual(inFiles, ["graph"]);
});
