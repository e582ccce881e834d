/**
 * Schemas for the OpenAPI document, of what the service writes and of the cells that it checks
 * without zod. The compiler holds them to the types, and the tests to real replies.
 */
import * as z from "zod";
import { modelSchema } from "../../src/model/saved.ts";
import type { FitEvent } from "../../src/run/events.ts";
import { fileOptions } from "../../src/table/read/mod.ts";

const numbers = z.array(z.number()), rows = z.array(numbers), names = z.array(z.string());
const step = z.int().min(0).describe("Steps taken so far, over all chunks");
const checkpoint = z.string().describe("The token to resume from");

export const dataSchema = z.union([
  z.object({
    rows: z.array(z.array(z.union([z.number(), z.string(), z.boolean(), z.null()]))),
    columns: names.optional(),
  }),
  z.object({ csv: z.string() }),
  z.object({
    covariance: rows,
    observations: fileOptions.shape.observations,
    columns: names.optional(),
  }),
]);

type Fields<Type> = Omit<Extract<FitEvent, { type: Type }>, "type">;

export const eventSchemas = {
  start: z.object({ method: z.string(), variables: names, step }),
  progress: z.object({
    step,
    phase: z.string(),
    run: z.string().describe("Which candidate, fold or start"),
    objective: z.number().nullable().describe("Null while preparing"),
    change: z.number().nullable(),
    residuals: z.object({ primal: z.number(), dual: z.number() }).optional(),
  }),
  snapshot: z.object({ step, loadings: rows.optional(), coefficients: numbers.optional() }),
  checkpoint: z.object({ checkpoint, step }),
  paused: z.object({
    checkpoint,
    step,
    parts: z.int().optional().describe("In reply to split: how many independent parts come next"),
    finished: z.boolean().optional().describe("One such part has run to its end"),
  }),
  failed: z.object({ code: z.string(), detail: z.string(), checkpoint: checkpoint.optional() }),
} satisfies { [Type in Exclude<FitEvent["type"], "result">]: z.ZodType<Fields<Type>> };

const group = z.object({ value: z.number(), variables: names });
const candidate = z.looseObject({
  values: z.record(z.string(), z.number()),
  score: z.number().nullable(),
});

export const resultSchema = modelSchema.extend({
  options: z.looseObject({}).describe("The options as resolved, tuned values included"),
  warnings: z.array(z.object({ code: z.string(), message: z.string() })),
  converged: z.boolean(),
  steps: z.int(),
  objective: z.number(),
  scores: rows.optional(),
  adjustedVariance: numbers.optional(),
  weights: rows.optional(),
  rotation: rows.optional(),
  groups: z.union([z.array(group), z.array(z.array(group))]).optional(),
  tuning: z.looseObject({ rule: z.string(), candidates: z.array(candidate), choice: candidate })
    .optional(),
}).describe("A finished fit, which is also the saved model. Methods add fields of their own");

export const predictionSchema = z.object({
  scores: rows.optional(),
  predictions: numbers.optional(),
  droppedRows: z.array(z.int()).optional(),
  columns: names.optional().describe("With reconstruct: the model's variables"),
  rows: rows.optional().describe("With reconstruct: a row for each row of scores"),
});

export const problemSchema = z.object({
  type: z.string(),
  title: z.string(),
  status: z.int(),
  code: z.string().describe("Stable from release to release"),
  detail: z.string().describe("The cause and the fix"),
});
