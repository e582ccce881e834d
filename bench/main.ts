/**
 * Runs the benchmarks in a folder: `suites` (speed and memory) or `papers` (accuracy on the papers'
 * designs). Further arguments pick files by name. Each file's default export runs it.
 */
import { misses } from "./harness.ts";

const [folder, ...picked] = Deno.args, base = new URL(`${folder}/`, import.meta.url);
const names = [...Deno.readDirSync(base)].map(({ name }) => name.replace(/\.ts$/, "")).sort();
const unknown = picked.filter((name) => !names.includes(name));
if (unknown.length > 0) {
  console.error(`No benchmark ${unknown.join(", ")}: choose from ${names.join(", ")}`);
  Deno.exit(2);
}
for (const name of picked.length > 0 ? picked : names) {
  console.log(name);
  await (await import(new URL(`${name}.ts`, base).href)).default();
}
console.log(
  misses.length > 0 ? `\nTargets missed:\n  ${misses.join("\n  ")}` : "\nNo target was missed.",
);
