/**
 * Schemas for the OpenAPI document, of what the service writes and of the cells that it checks
 * without zod. The compiler holds them to the types, and the tests to real replies.
 */
import * as z from "zod";
import { modelSchema } from "../../src/model/saved.ts";
import type { FitEvent } from "../../src/run/events.ts";
import { codingSchema, momentsSchema } from "../../src/table/facts.ts";
import { fileOptions } from "../../src/table/read/mod.ts";

const numbers = z.array(z.number()), rows = z.array(numbers), names = z.array(z.string());
const step = z.int().min(0).describe("Steps taken so far, over all chunks");
const checkpoint = z.string().describe("The token to resume from");

const cell = z.union([z.number(), z.string(), z.boolean(), z.null()]),
  cells = z.array(z.array(cell));
const indices = z.array(z.int().min(0)), columns = names.optional();

export const dataSchema = z.union([
  z.object({ rows: z.union([cells, z.array(z.record(z.string(), cell))]), columns }),
  fileOptions.extend({ csv: z.string() }),
  momentsSchema.extend({ covariance: rows, columns, coding: codingSchema.optional() }),
  z.object({
    sparse: z.object({
      shape: z.array(z.int().min(1)).length(2).describe("The numbers of rows and of columns"),
      row: indices,
      col: indices,
      data: z.array(z.number().nullable()),
    }).describe("The cells that are not zero, counted from 0, as in SciPy's COO"),
    columns,
  }),
  z.object({ columns: z.array(cell), data: cells, index: z.array(z.unknown()).optional() })
    .describe('What to_dict("split") gives in pandas'),
  cells,
  z.array(z.record(z.string(), cell)),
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
    scores: z.array(z.number().nullable()).optional()
      .describe(
        "While tuning, whenever they change: the candidates' scores so far. Lower is better",
      ),
  }),
  snapshot: z.object({ step, loadings: rows.optional(), coefficients: numbers.optional() }),
  checkpoint: z.object({ checkpoint, step }),
  paused: z.object({
    checkpoint,
    step,
    parts: z.int().optional().describe("In reply to split: how many independent parts come next"),
    finished: z.boolean().optional().describe("One such part has run to its end"),
    minimumMs: z.number().optional()
      .describe("The milliseconds that this chunk needed to prepare, take one step and pause"),
  }),
  failed: z.object({ code: z.string(), detail: z.string(), checkpoint: checkpoint.optional() }),
} satisfies { [Type in Exclude<FitEvent["type"], "result">]: z.ZodType<Fields<Type>> };

const number = z.number(), anyOptions = z.looseObject({});
const group = z.object({ value: number, variables: names });
const candidate = z.object({
  values: z.record(z.string(), number),
  score: number.nullable().describe("Lower is better. Null if it could not be scored"),
  standardError: number.optional(),
  details: z.record(z.string(), number).optional(),
});
/** One number for each loading (p × k) or coefficient (p). */
const perWeight = z.union([rows, numbers]);
const heldOut = z.object({ error: number, standardError: number, explained: number });
const distances = z.object({
  hotelling: numbers,
  residual: numbers.optional(),
  limits: z.object({ hotelling: number.optional(), residual: number.optional() }),
});

/** What only some results have, besides what a saved model may. docs/models.md explains each. */
const optionalFields = z.object({
  observations: number,
  scores: rows,
  adjustedVariance: numbers,
  variance: numbers,
  pcaVariance: numbers,
  totalVariance: number,
  weights: rows,
  rotation: rows,
  groups: z.union([z.array(group), z.array(z.array(group))]),
  deviations: numbers,
  fitted: numbers,
  observed: numbers,
  componentCoefficients: numbers,
  intercepts: numbers,
  devianceExplained: numbers,
  offset: z.object({ values: numbers, center: number, shares: numbers.optional() }),
  deviance: number,
  nullDeviance: number,
  overlaps: rows,
  base: number,
  noise: number,
  peaks: z.array(z.object({ position: number, from: number, to: number, height: number })),
  heldOut: heldOut.extend({ predictions: z.array(number.nullable()).optional() }),
  rank: z.object({
    rule: z.string(),
    reason: z.string(),
    close: numbers,
    spectrum: numbers,
    line: numbers.optional(),
  }),
  choice: z.object({
    reasons: names,
    options: anyOptions,
    compared: z.array(
      heldOut.extend({ options: anyOptions, nonzeros: number, chosen: z.boolean() }),
    )
      .optional(),
  }),
  stability: z.object({
    resamples: z.int(),
    selected: perWeight,
    lower: perWeight,
    upper: perWeight,
    groups: perWeight.optional(),
  }),
  diagnostics: distances.extend({
    scoreMeans: numbers,
    scoreCovariance: rows,
    newLimits: distances.shape.limits,
  }),
  tuning: z.object({
    rule: z.string(),
    candidates: z.array(candidate),
    choice: candidate.extend({ index: z.int() }),
  }),
  trace: z.object({ steps: numbers, objectives: numbers }),
  labels: z.array(z.object({ name: z.string(), values: names })),
  droppedRows: z.array(z.int()),
}).partial();

export const resultSchema = z.object({
  ...modelSchema.shape,
  options: anyOptions,
  warnings: z.array(z.object({ code: z.string(), message: z.string() })),
  converged: z.boolean(),
  steps: z.int(),
  objective: number,
  ...optionalFields.shape,
}).describe("A finished fit, which is also the saved model");

export const predictionSchema = z.object({
  scores: rows,
  predictions: numbers,
  error: number.describe("Where the rows hold the target: the mean squared error, or the log loss"),
  explained: number.describe("R² on those rows, or the share of their deviance"),
  diagnostics: distances.extend({ outlying: z.array(z.boolean()) }),
  droppedRows: z.array(z.int()),
  columns: names.describe("With reconstruct: the model's variables"),
  rows: rows.describe("With reconstruct: a row for each row of scores"),
}).partial();

export const problemSchema = z.object({
  type: z.string(),
  title: z.string(),
  status: z.int(),
  code: z.string().describe("Stable from release to release"),
  detail: z.string().describe("The cause and the fix"),
});
