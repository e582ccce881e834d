/**
 * Compiles each `src/linalg/kernels/NAME.as.ts`, and embeds the module's bytes in
 * `NAME.generated.ts`. With `--check` it writes nothing and fails if a committed file is stale.
 *
 * The bytes are embedded because a `.wasm` import gives one instance, where each fit needs its own,
 * and because reading the file at run time would need a permission and break in bundles.
 */
import asc from "assemblyscript/asc";

const folder = new URL("../src/linalg/kernels/", import.meta.url);
const check = Deno.args.includes("--check");

async function compile(source: string, shareable: boolean): Promise<Uint8Array> {
  const { error, stderr, binary } = await asc.compileString(source, {
    optimizeLevel: 3,
    runtime: "stub",
    enable: ["simd"],
    importMemory: true,
    // With a maximum stated, one bit of the import makes the memory a shared one.
    maximumMemory: shareable ? 65536 : 0,
    noExportMemory: true,
    noAssert: true,
  });
  if (error || !binary) throw new Error(`Cannot compile the kernels: ${stderr.toString()}`);
  return binary;
}

function put(name: string, bytes: Uint8Array): void {
  const file = new URL(name, folder);
  if (!check) return Deno.writeFileSync(file, bytes);
  if (Deno.readFileSync(file).toHex() === bytes.toHex()) return;
  console.error(`${name} does not match its source: run "deno task kernels"`);
  Deno.exitCode = 1;
}

for (const { name } of Deno.readDirSync(folder)) {
  if (!name.endsWith(".as.ts")) continue;
  const stem = name.slice(0, -".as.ts".length);
  const binary = await compile(Deno.readTextFileSync(new URL(name, folder)), stem === "dense");
  const embedded = `// ${stem}.wasm in base64, written by "deno task kernels".\n` +
    `export const wasm: string = "${binary.toBase64()}";\n`;
  put(`${stem}.generated.ts`, new TextEncoder().encode(embedded));
}
