/**
 * Builds `dist/` for the npm package: the library and the client for Node, Deno and browsers, with
 * their types, and the command for Deno. Dependencies are bundled, so the package has none.
 */
import { fileURLToPath } from "node:url";

Deno.chdir(fileURLToPath(new URL("..", import.meta.url)));

function bundle(...args: string[]): void {
  // Minifying also drops the comments in which the bundler records where each module was cached.
  const command = new Deno.Command(Deno.execPath(), {
    args: ["bundle", "--quiet", "--minify", ...args],
  });
  const { success, stderr } = command.outputSync();
  if (!success) {
    throw new Error(`Cannot bundle ${args.at(-1)}: ${new TextDecoder().decode(stderr)}`);
  }
}

Deno.mkdirSync("dist", { recursive: true });
for (const { name } of Deno.readDirSync("dist")) Deno.removeSync(`dist/${name}`);

bundle("--code-splitting", "--outdir", "dist", "src/cli/main.ts", "src/cli/worker.ts");
Deno.renameSync("dist/main.js", "dist/cli.js");
// The bundler does not follow a worker's URL.
for (const { name } of Deno.readDirSync("dist")) {
  const text = Deno.readTextFileSync(`dist/${name}`);
  Deno.writeTextFileSync(`dist/${name}`, text.replace('"./worker.ts"', '"./worker.js"'));
}

for (const [name, source] of [["mod", "src/mod.ts"], ["client", "src/client/mod.ts"]]) {
  bundle("--declaration", "--platform", "browser", "--output", `dist/${name}.js`, source);
}
