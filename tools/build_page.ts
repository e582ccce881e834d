/**
 * Bundles the page into `src/web/assets.generated.ts`. With `--check` it writes nothing and fails
 * if the committed file is stale.
 *
 * The files are embedded in a module so that the service needs no build step, and so that they
 * travel with it however it is packed or deployed.
 */
import { fileURLToPath } from "node:url";
import { CHART_CSS } from "../src/charts/style.ts";

const folder = new URL("../src/web/", import.meta.url);
const output = new URL("assets.generated.ts", folder);

const read = (name: string): string => Deno.readTextFileSync(new URL(name, folder));
const squeezed = (text: string): string => text.replace(/\s+/g, " ").trim();

async function bundle(): Promise<string> {
  const entry = fileURLToPath(new URL("main.ts", folder));
  const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["bundle", "--quiet", "--minify", "--platform=browser", entry],
    cwd: fileURLToPath(folder),
  }).output();
  const decoder = new TextDecoder();
  if (!success) throw new Error(`Cannot bundle the page: ${decoder.decode(stderr)}`);
  return decoder.decode(stdout);
}

const styles = ["style.css", "layout.css", "charts.css"].map(read).join("") + CHART_CSS;
const assets = JSON.stringify({
  "index.html": squeezed(read("index.html")),
  "icon.svg": squeezed(read("icon.svg")),
  "style.css": squeezed(styles.replace(/\/\*.*?\*\//gs, "")),
  "app.js": await bundle(),
});
const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(assets));
const module = `// The page's files, written by "deno task page".
export const version: string = "${new Uint8Array(digest, 0, 8).toHex()}";
export const assets: Record<string, string> = ${assets};
`;

if (!Deno.args.includes("--check")) Deno.writeTextFileSync(output, module);
else if (Deno.readTextFileSync(output) !== module) {
  console.error('assets.generated.ts does not match its source: run "deno task page"');
  Deno.exitCode = 1;
}
