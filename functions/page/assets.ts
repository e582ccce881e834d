/** The page's own files, and the example tables. Anybody may read them. */
import type { Context } from "hono";
import { budgetSchema } from "../../src/fit.ts";
import { fromBase64 } from "../../src/run/base64.ts";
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

export function asset(c: Context, name: string): Response | undefined {
  if (name === "setup") return c.json({ examples, budget: jsonSchema(budgetSchema) });
  if (!Object.hasOwn(assets, name)) return undefined;
  const headers = { ...headersFor(name), etag: `"${version}"` };
  const fresh = c.req.header("if-none-match")?.includes(headers.etag);
  return fresh ? c.body(null, 304, headers) : c.body(assets[name], 200, headers);
}

export async function example(c: Context, name: string): Promise<Response | undefined> {
  const { tables } = await import("./examples.generated.ts");
  if (!Object.hasOwn(tables, name)) return undefined;
  const packed = new Blob([fromBase64(tables[name])]).stream();
  return c.body(packed.pipeThrough(new DecompressionStream("gzip")), 200, headersFor(name));
}
