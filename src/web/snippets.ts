/** A fit's request as code to copy. */
import { shellWord } from "../model/command.ts";

export interface Recipe {
  server: string;
  fileName: string;
  reading: Record<string, unknown>;
  options: Record<string, unknown>;
  /** Whether the server wants a key. The code names a variable, never the key itself. */
  keyed: boolean;
}

export function curlOf({ server, fileName, reading, options, keyed }: Recipe): string {
  // To curl, a comma or a semicolon ends a file's name unless the name is quoted.
  const file = /[,;"\\]/.test(fileName) ? `"${fileName.replace(/["\\]/g, "\\$&")}"` : fileName;
  return [
    `curl -N ${shellWord(`${server}v1/fit`)}`,
    ...keyed ? ['-H "Authorization: Bearer $SPARSEFIT_API_KEY"'] : [],
    `-F ${shellWord(`data=@${file}`)}`,
    ...Object.entries(reading).map(([name, x]) => `--form-string ${shellWord(`${name}=${x}`)}`),
    `--form-string ${shellWord(`options=${JSON.stringify(options)}`)}`,
  ].join(" \\\n  ");
}

/** An object's fields as source text. */
function fieldsOf(object: Record<string, unknown>): string[] {
  return Object.entries(object).map(([name, value]) => `${name}: ${JSON.stringify(value)}`);
}

export function typeScriptOf({ server, fileName, reading, options, keyed }: Recipe): string {
  const how = fieldsOf(reading), data = how.length > 0 ? `{ file, ${how.join(", ")} }` : "file";
  return `import { readFile } from "node:fs/promises";
import { remoteEvents } from "@sparsefit/sparsefit/client";

const server = ${JSON.stringify(server)};
const file = await readFile(${JSON.stringify(fileName)});
const events = remoteEvents(server, ${data}, {
${fieldsOf(options).map((field) => `  ${field},\n`).join("")}}${
    keyed ? ", { apiKey: process.env.SPARSEFIT_API_KEY }" : ""
  });
for await (const event of events) {
  if (event.type === "progress") console.error(event.step, event.objective);
  if (event.type === "result") console.log(JSON.stringify(event.result));
}`;
}
