/** `GET /openapi.json`: the service in OpenAPI 3.1, from the schemas that check its requests. */
import * as z from "zod";
import { BINARY_TYPE } from "../../src/client/upload.ts";
import { DEFAULT_METHOD, methods } from "../../src/methods/registry.ts";
import { modelSchema } from "../../src/model/saved.ts";
import { fileOptions } from "../../src/table/read/mod.ts";
import { fitFields } from "./fit_request.ts";
import { type JsonSchema, jsonSchema as withDefaults } from "./methods.ts";
import { predictFields } from "./predict.ts";
import {
  dataSchema,
  eventSchemas,
  predictionSchema,
  problemSchema,
  resultSchema,
} from "./schemas.ts";

const ref = (name: string): JsonSchema => ({ $ref: `#/components/schemas/${name}` });

/** Generators of types take a field with a `default` to be required, so defaults go into the words. */
function jsonSchema(schema: z.ZodType): JsonSchema {
  return withDefaults(schema, (node) => {
    if (node.default === undefined) return;
    const sentences = [node.description, `The default is ${JSON.stringify(node.default)}`];
    node.description = sentences.filter((text) => text).join(". ");
    delete node.default;
  });
}

function pascalCase(name: string): string {
  return name.replace(/(?:^|-)(.)/g, (_, letter: string) => letter.toUpperCase());
}

/** An object's schema with more properties, or with others in place of its own. */
function withFields(
  schema: z.ZodObject,
  fields: Record<string, JsonSchema>,
  required: string[] = [],
): JsonSchema {
  const own = jsonSchema(schema), properties = { ...own.properties, ...fields };
  return { ...own, properties, required: [...new Set([...own.required ?? [], ...required])] };
}

function optionSchemas(): Record<string, JsonSchema> {
  return Object.fromEntries(methods.map(({ name, summary, options }) => {
    const required = name === DEFAULT_METHOD || name === "auto" ? [] : ["method"];
    const schema = withFields(options, { method: { type: "string", const: name } }, required);
    return [`${pascalCase(name)}Options`, { description: summary, ...schema }];
  }));
}

function schemas(): Record<string, JsonSchema> {
  const options = optionSchemas();
  const events = Object.entries(eventSchemas)
    .map(([name, schema]) => [`${pascalCase(name)}Event`, jsonSchema(schema)]);
  const event = (name: string, data: string): JsonSchema =>
    withFields(z.object({ event: z.literal(name) }), { data: ref(data) }, ["data"]);
  return {
    Data: jsonSchema(dataSchema),
    Options: { anyOf: Object.keys(options).map(ref) },
    ...options,
    Result: withFields(resultSchema, {
      options: {
        description: "The options as resolved, tuned values included. They give this fit again",
        allOf: [ref("Options"), { type: "object", additionalProperties: true }],
      },
    }),
    Model: jsonSchema(modelSchema),
    Prediction: jsonSchema(predictionSchema),
    Problem: jsonSchema(problemSchema),
    Event: {
      description: "One Server-Sent Event: its name, and the JSON on its data line",
      oneOf: [
        ...Object.keys(eventSchemas).map((name) => event(name, `${pascalCase(name)}Event`)),
        event("result", "Result"),
      ],
    },
    ...Object.fromEntries(events),
  };
}

const REFUSALS = {
  400: "A mistake in the request, its data, its options or its checkpoint",
  401: "The service has API keys, and the request has none of them",
  408: "The body stalled",
  409: "The checkpoint is for other data or options, or the instance needs the data again",
  413: "Past a limit",
  415: "An unknown Content-Type or Content-Encoding",
  429: "The API key is running its most fits at once: try again after Retry-After seconds",
  503: "The instance is busy or stopping: try again after Retry-After seconds",
};

function json(description: string, schema: JsonSchema, type: string = "application/json"): object {
  return { description, content: { [type]: { schema } } };
}

function post(operationId: string, summary: string, body: JsonSchema, answer: object): object {
  const file: JsonSchema = { type: "string", format: "binary", description: "The table's file" };
  const properties = { ...body.properties, ...jsonSchema(fileOptions).properties, data: file };
  const refusals = Object.entries(REFUSALS)
    .map(([status, text]) => [status, json(text, ref("Problem"), "application/problem+json")]);
  const content = {
    "application/json": { schema: body },
    // A form may give each option as a field of its own.
    "multipart/form-data": { schema: { ...body, properties, additionalProperties: true } },
    [BINARY_TYPE]: { schema: { type: "string", format: "binary" } },
  };
  return {
    post: {
      operationId,
      summary,
      security: [{}, { apiKey: [] }],
      requestBody: { required: true, content },
      responses: { 200: answer, ...Object.fromEntries(refusals) },
    },
  };
}

function get(operationId: string, summary: string, schema: z.ZodType): object {
  return { get: { operationId, summary, responses: { 200: json(summary, jsonSchema(schema)) } } };
}

export function openApiDocument(): object {
  const done = z.object({ status: z.literal("done") });
  const paused = eventSchemas.paused.omit({ step: true }).extend({ status: z.literal("paused") });
  const failed = eventSchemas.failed.extend({ status: z.literal("failed") });
  const reply = {
    oneOf: [
      withFields(done, { result: ref("Result") }, ["result"]),
      ...[paused, failed].map(jsonSchema),
    ],
  };
  const anySchema = z.looseObject({}).describe("A JSON Schema");
  const methodList = z.object({
    default: z.string(),
    methods: z.array(z.object({
      name: z.string(),
      summary: z.string(),
      acceptsCovariance: z.boolean(),
      options: anySchema,
    })),
    fileOptions: anySchema,
  });
  return {
    openapi: "3.1.0",
    info: {
      title: "sparsefit",
      version: "1",
      description: "Readable principal components and regressions, in chunks that resume anywhere",
      license: { name: "MIT", identifier: "MIT" },
    },
    paths: {
      "/v1/fit": post(
        "fit",
        "Run one chunk of a fit",
        withFields(fitFields, { data: ref("Data"), options: ref("Options") }),
        {
          description: "A stream of events or, with Accept: application/json, the last of them",
          content: {
            "text/event-stream": { schema: { type: "array", items: ref("Event") } },
            "application/json": { schema: reply },
          },
        },
      ),
      "/v1/predict": post(
        "predict",
        "Apply a saved model to new rows",
        withFields(predictFields, { model: ref("Model"), data: ref("Data") }, ["model", "data"]),
        json("Scores, predictions, or reconstructed rows", ref("Prediction")),
      ),
      "/v1/methods": get("listMethods", "The methods and their options", methodList),
      "/metrics": {
        get: {
          operationId: "metrics",
          responses: { 200: json("Counters, for Prometheus", { type: "string" }, "text/plain") },
        },
      },
      "/health": get("health", "Whether the instance is up", z.object({ status: z.literal("ok") })),
    },
    components: {
      schemas: schemas(),
      securitySchemes: { apiKey: { type: "http", scheme: "bearer" } },
    },
  };
}
