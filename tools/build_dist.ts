/**
 * Builds `dist/` for the npm package: the library and the client for Node, Deno and browsers, with
 * their types, and the command for Deno. Dependencies are bundled, so the package has none.
 */
import { cpSync, rmSync, statSync } from "node:fs";
import { basename } from "node:path";
import { fileURLToPath } from "node:url";

const WORKERS = ["src/cli/worker.ts", "functions/page/draw.ts"];

function run(program: string, ...args: string[]): void {
  const { success, stderr } = new Deno.Command(program, { args }).outputSync();
  if (!success) throw new Error(`Cannot ${args.join(" ")}: ${new TextDecoder().decode(stderr)}`);
}

function bundle(...args: string[]): void {
  // Minifying also drops the comments in which the bundler records where each module was cached.
  run(Deno.execPath(), "bundle", "--quiet", "--minify", ...args);
}

function buildCommand(): void {
  bundle("--code-splitting", "--outdir", "dist", "src/cli/main.ts", ...WORKERS);
  // The bundler does not follow a worker's URL.
  for (const { name, isFile } of Deno.readDirSync("dist")) {
    if (!isFile) continue;
    let text = Deno.readTextFileSync(`dist/${name}`);
    for (const worker of WORKERS) {
      text = text.replace(`"./${basename(worker)}"`, `"./${worker.replace(/ts$/, "js")}"`);
    }
    Deno.writeTextFileSync(`dist/${name}`, text);
  }
}

/** `deno pack` declares just what the exports reach. Its package has no command, so is not used. */
function buildTypes(): void {
  const folder = "dist/packed", archive = `${folder}/package.tgz`;
  Deno.mkdirSync(folder);
  run(Deno.execPath(), "pack", "--quiet", "--allow-dirty", "--output", archive, "src");
  run("tar", "-xzf", archive, "-C", folder);
  const filter = (path: string): boolean => path.endsWith(".d.ts") || statSync(path).isDirectory();
  cpSync(`${folder}/package/src`, "dist/types", { recursive: true, filter });
  rmSync(folder, { recursive: true });
}

Deno.chdir(fileURLToPath(new URL("..", import.meta.url)));
rmSync("dist", { recursive: true, force: true });
buildCommand();
bundle("--platform", "browser", "--output", "dist/mod.js", "src/mod.ts");
bundle("--platform", "browser", "--output", "dist/client.js", "src/client/mod.ts");
buildTypes();
