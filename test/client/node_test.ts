import assert from "node:assert/strict";
import { fit } from "../../src/mod.ts";
import { listening, rows, SPCA } from "../functions/support.ts";
import { root } from "../support/data.ts";
import { installed } from "../support/processes.ts";

async function output(program, ...args) {
  const { success, stdout, stderr } = await new Deno.Command(program, { args, cwd: root }).output();
  assert(success, new TextDecoder().decode(stderr));
  return new TextDecoder().decode(stdout);
}

const SCRIPT = `
import { readFileSync } from "node:fs";
import { remoteFit } from "./client.mjs";
const [server, options, path] = process.argv.slice(2), file = readFileSync(path);
for (const data of [file, file.toString().split("\\n").map((line) => line.split(",").map(Number))]) {
  console.log(JSON.stringify(await remoteFit(server, data, JSON.parse(options), { budget: { steps: 4 } })));
}
console.log(await remoteFit(server, file, { method: "none" }).catch((error) => error.code));
`;

Deno.test("the client is small, and runs under Node", { ignore: !installed("node") }, async () => {
  let count = 0;
  await using server = listening({}, (request, next) => {
    return ++count === 2 ? new Response("", { status: 503 }) : next(request);
  });
  const folder = Deno.makeTempDirSync(), client = `${folder}/client.mjs`, csv = rows.join("\n");
  try {
    const flags = ["--minify", "--platform=browser", "--output", client];
    await output(Deno.execPath(), "bundle", ...flags, "src/client/mod.ts");
    assert(Deno.statSync(client).size < 20_000, "The client has taken in a solver or a library");
    Deno.writeTextFileSync(`${folder}/main.mjs`, SCRIPT);
    Deno.writeTextFileSync(`${folder}/rows.csv`, csv);
    const args = [server.url, JSON.stringify(SPCA), `${folder}/rows.csv`];
    assert.deepEqual((await output("node", `${folder}/main.mjs`, ...args)).trim().split("\n"), [
      JSON.stringify(await fit({ csv }, SPCA)),
      JSON.stringify(await fit(rows, SPCA)),
      "unknown_method",
    ]);
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
});
