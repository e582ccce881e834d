/** What the page asks after a fit: the charts and the files that `--out` would write. */
import * as z from "zod";
import { InputError } from "../../src/errors.ts";
import type { FitResult } from "../../src/model/result.ts";
import { ignoredLabels } from "../../src/model/tables.ts";
import { fileOptions } from "../../src/table/read/mod.ts";
import type { Order } from "./draw.ts";
import { jsonPieces, jsonReply } from "../http/reply.ts";
import { type Posted, readPosted } from "../http/request.ts";
import type { Visit } from "../http/visit.ts";

/** What finding the ignored columns reads. Drawing checks the rest. */
const labelling = z.object({
  options: z.object({ ignore: z.array(z.string()), select: z.array(z.string()).optional() }),
  droppedRows: z.array(z.number()).optional(),
});
const model = z.custom<FitResult>(
  (value) => labelling.safeParse(value).success,
  "expected a result",
);

const drawnFields = z.strictObject({
  model,
  origin: z.object({ files: z.array(z.string()).max(1), reading: fileOptions.optional() })
    .optional(),
});

async function derived(
  visit: Visit,
  { fields, table }: Posted<z.output<typeof drawnFields>>,
  wanted: Order["wanted"],
): Promise<Response> {
  const labels = table ? ignoredLabels(fields.model, await table()) : [];
  let text = "";
  for (const piece of jsonPieces(fields.model)) {
    text += piece;
    await visit.host.breathe();
  }
  const draw = visit.service.draw ?? (await import("./draw.ts")).answer;
  const answer = await draw({ model: text, labels, origin: fields.origin, wanted });
  if ("made" in answer) return jsonReply(visit, answer.made);
  throw new InputError(answer.code, answer.message);
}

export async function figuresRoute(visit: Visit): Promise<Response> {
  const posted = await readPosted(
    visit,
    drawnFields.extend({ width: z.int().min(1).max(4000) }),
  );
  return await derived(visit, posted, { width: posted.fields.width });
}

export async function downloadRoute(visit: Visit): Promise<Response> {
  const posted = await readPosted(visit, drawnFields.extend({ name: z.string() }));
  return await derived(visit, posted, { name: posted.fields.name });
}
