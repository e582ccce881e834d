/**
 * Packs the page's example tables into `functions/page/examples.generated.ts`, since a host such as
 * workerd has no files. A test holds what the service gives to the fixtures.
 */
import { gzipSync } from "node:zlib";
import { toBase64 } from "../src/run/base64.ts";
import { examples } from "../src/web/examples.ts";

const root = new URL("../", import.meta.url);
const tables = Object.fromEntries(examples.map(({ file }) => {
  const bytes = Deno.readFileSync(new URL(`fixtures/${file}`, root));
  return [file, toBase64(gzipSync(bytes, { level: 9 }))];
}));
Deno.writeTextFileSync(
  new URL("functions/page/examples.generated.ts", root),
  `// The example tables, by gzip and base64url, written by "deno task examples".
export const tables: Record<string, string> = ${JSON.stringify(tables, null, 2)};
`,
);
