/** The page's own files, and the example tables. Anybody may read them. */
import type { Context } from "hono";
import { budgetSchema } from "../../src/fit.ts";
import { assets, version } from "../../src/web/assets.generated.ts";
import { examples } from "../../src/web/examples.ts";
import { jsonSchema } from "../routes/methods.ts";

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
].join("; ");

const TYPES: Record<string, string> = {
  html: "text/html",
  css: "text/css",
  js: "text/javascript",
  svg: "image/svg+xml",
  csv: "text/csv",
};

function headersFor(name: string): Record<string, string> {
  return {
    "content-type": `${TYPES[name.split(".")[1]]}; charset=utf-8`,
    "content-security-policy": POLICY,
    "cache-control": "no-cache",
  };
}

/** The table, or nothing where the service was installed without its fixtures. */
async function exampleTable(file: string): Promise<Uint8Array<ArrayBuffer> | undefined> {
  if (!examples.some((example) => example.file === file)) return undefined;
  return await Deno.readFile(new URL(`../../fixtures/${file}`, import.meta.url)).catch(() =>
    undefined
  );
}

async function setup(): Promise<object> {
  const tables = await Promise.all(examples.map(({ file }) => exampleTable(file)));
  return { examples: examples.filter((_, i) => tables[i]), budget: jsonSchema(budgetSchema) };
}

export async function asset(c: Context): Promise<Response | undefined> {
  const name = c.req.param("name") ?? "index.html";
  if (c.req.path.startsWith("/page/examples/")) {
    const table = await exampleTable(name);
    return table && c.body(table, 200, headersFor(name));
  }
  if (name === "setup") return c.json(await setup());
  if (!Object.hasOwn(assets, name)) return undefined;
  const headers = { ...headersFor(name), etag: `"${version}"` };
  const fresh = c.req.header("if-none-match")?.includes(headers.etag);
  return fresh ? c.body(null, 304, headers) : c.body(assets[name], 200, headers);
}
