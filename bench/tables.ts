/** Real tables for the scoreboards. None but those in `fixtures` may be redistributed. */
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { gunzipSync } from "node:zlib";
import { peer } from "./harness.ts";

/** A file among the fixtures or the extra data, or an R expression on an installed package's data. */
export type Source = string | { package: string; data: string; expression?: string };

function fileText(name: string): string | undefined {
  const extra = Deno.env.get("SPARSEFIT_EXTRA_DATA");
  const path = [
    fileURLToPath(new URL(`../fixtures/${name}`, import.meta.url)),
    ...extra ? [`${extra}/data/ci-only/${name}`] : [],
  ].find(existsSync);
  if (!path) return void console.log(`  skipped: ${name} needs SPARSEFIT_EXTRA_DATA`);
  const bytes = Deno.readFileSync(path);
  return new TextDecoder().decode(name.endsWith(".gz") ? gunzipSync(bytes) : bytes);
}

/** The table as CSV with a header, or undefined, with a line that says so, where it is not at hand. */
export async function tableCsv(source: Source): Promise<string | undefined> {
  if (typeof source === "string") return fileText(source);
  const { data, expression = data } = source, path = Deno.makeTempFileSync({ suffix: ".csv" });
  try {
    const written = await peer("table.R", source.package, data, `(${expression})`, path);
    return written === undefined ? undefined : Deno.readTextFileSync(path);
  } finally {
    Deno.removeSync(path);
  }
}
