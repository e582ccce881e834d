/**
 * Builds `dist/` for the npm package: each export for Node, Deno and browsers, with its types; the
 * app for workerd; the command; and the service. Dependencies are bundled, so the package needs none.
 */
import { cpSync, readdirSync, rmSync, statSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import config from "../deno.json" with { type: "json" };

const WORKER_URL = /new URL\("(\.\/\w+\.ts)", ?import\.meta\.url\)/g;

function run(program: string, ...args: string[]): void {
  const { success, stderr } = new Deno.Command(program, { args }).outputSync();
  if (!success) throw new Error(`Cannot ${args.join(" ")}: ${new TextDecoder().decode(stderr)}`);
}

function bundle(...args: string[]): void {
  // Minifying also drops the comments in which the bundler records where each module was cached.
  // For any platform but the browser it adds an import of node:module, which is slow to load.
  const flags = ["--quiet", "--minify", "--platform=browser", "--external=node:*"];
  run(Deno.execPath(), "bundle", ...flags, ...args);
}

function filesIn(folder: string, ending: string): string[] {
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(ending)).map((name) => join(folder, name));
}

/** The bundler does not follow a worker's URL, so each worker is an entry of its own. */
function buildCommand(): void {
  const workers = [...filesIn("src", ".ts"), ...filesIn("functions", ".ts")].flatMap((path) =>
    [...Deno.readTextFileSync(path).matchAll(WORKER_URL)].map(([, to]) => join(dirname(path), to))
  );
  const entries = ["src/cli/main.ts", "functions/main.ts", ...new Set(workers)];
  bundle("--code-splitting", "--outdir", "dist", ...entries);
  for (const path of filesIn("dist", ".js")) {
    const text = Deno.readTextFileSync(path).replace(WORKER_URL, (_, to) => {
      const built = join("dist", workers.find((worker) => basename(worker) === basename(to))!);
      const url = relative(dirname(path), built).replaceAll("\\", "/").replace(/ts$/, "js");
      return `new URL("./${url}",import.meta.url)`;
    });
    Deno.writeTextFileSync(path, text);
  }
}

/** workerd compiles no WebAssembly at run time, but it imports `.wasm` files as compiled modules. */
async function buildForWorkerd(): Promise<void> {
  const folder = "dist/workerd", entry = `${folder}/entry.js`;
  const lines = [
    'import { supplyModule } from "../../src/linalg/arena.ts";',
    'export { createApp } from "../../functions/app.ts";',
  ];
  Deno.mkdirSync(folder);
  for (const path of filesIn("src/linalg/kernels", ".generated.ts")) {
    const name = basename(path, ".generated.ts"), source = `src/linalg/kernels/${basename(path)}`;
    const { wasm } = await import(`../${source}`);
    Deno.writeFileSync(`${folder}/${name}.wasm`, Uint8Array.fromBase64(wasm));
    lines.push(
      `import { wasm as ${name}Bytes } from "../../${source}";`,
      `import ${name}Module from "wasm:./${name}.wasm";`,
      `supplyModule(${name}Bytes, ${name}Module);`,
    );
  }
  Deno.writeTextFileSync(entry, lines.join("\n"));
  // Under their own names, Deno would load the modules itself, and look for their imports.
  const output = `${folder}/app.js`;
  bundle("--external=wasm:*", "--output", output, entry);
  Deno.writeTextFileSync(output, Deno.readTextFileSync(output).replaceAll('"wasm:./', '"./'));
  rmSync(entry);
}

/** `deno pack` declares just what the exports reach. Its package has no command, so is not used. */
function buildTypes(): void {
  const folder = "dist/packed", archive = `${folder}/package.tgz`, sources = ["src", "functions"];
  Deno.mkdirSync(folder);
  run(Deno.execPath(), "pack", "--quiet", "--allow-dirty", "--output", archive, ...sources);
  run("tar", "-xzf", archive, "-C", folder);
  const filter = (path: string): boolean => path.endsWith(".d.ts") || statSync(path).isDirectory();
  for (const source of sources) {
    cpSync(`${folder}/package/${source}`, `dist/types/${source}`, { recursive: true, filter });
  }
  rmSync(folder, { recursive: true });
}

Deno.chdir(fileURLToPath(new URL("..", import.meta.url)));
rmSync("dist", { recursive: true, force: true });
buildCommand();
for (const [name, source] of Object.entries(config.exports)) {
  bundle("--output", `dist/${name === "." ? "mod" : name}.js`, source);
}
await buildForWorkerd();
buildTypes();
