/**
 * Compiles the AssemblyScript in `src/linalg/kernels`, and embeds each module's bytes in
 * `NAME.generated.ts`. With `--check` it writes nothing and fails if a committed file is stale.
 *
 * The bytes are embedded because a `.wasm` import gives one instance, where each fit needs its own,
 * and because reading the file at run time would need a permission and break in bundles.
 */
import { fileURLToPath } from "node:url";
import asc from "assemblyscript/asc";

const folder = new URL("../src/linalg/kernels/", import.meta.url);
/** Each module's sources. Threads share the calls of `dense` alone. */
const MODULES = {
  dense: ["cross", "combine", "singles", "sparse", "summaries"],
  gram: ["gram"],
  likelihood: ["likelihood"],
};
const check = Deno.args.includes("--check");

async function compile(sources: string[], shareable: boolean): Promise<Uint8Array> {
  let binary: Uint8Array | undefined;
  const { error, stderr } = await asc.main([
    ...sources.map((name) => `${name}.as.ts`),
    ...["--baseDir", fileURLToPath(folder), "--outFile", "module.wasm", "--optimizeLevel", "3"],
    ...[
      "--runtime",
      "stub",
      "--enable",
      "simd",
      "--importMemory",
      "--noExportMemory",
      "--noAssert",
    ],
    // Deno checks every address, and checks each constant offset too unless it is below this size.
    ...["--initialMemory", "1"],
    // With a maximum stated, one bit of the import makes the memory a shared one.
    ...shareable ? ["--maximumMemory", "65536"] : [],
  ], { writeFile: (_: string, bytes: Uint8Array | string) => void (binary = bytes as Uint8Array) });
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

for (const [stem, sources] of Object.entries(MODULES)) {
  const binary = await compile(sources, stem === "dense");
  const embedded = `// ${stem}.wasm in base64, written by "deno task kernels".\n` +
    `export const wasm: string = "${binary.toBase64()}";\n`;
  put(`${stem}.generated.ts`, new TextEncoder().encode(embedded));
}
