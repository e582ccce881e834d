/** `GET /v1/methods`: each method, with the JSON Schema of its options. */
import * as z from "zod";
import { DEFAULT_METHOD, methods } from "../../src/methods/registry.ts";
import { fileOptions } from "../../src/table/read/mod.ts";

export type JsonSchema = z.core.JSONSchema.BaseSchema;

/** The JSON Schema of what a zod schema takes. `edit` may alter each of its nodes. */
export function jsonSchema(schema: z.ZodType, edit?: (node: JsonSchema) => void): JsonSchema {
  const { $schema: _, ...rest } = z.toJSONSchema(schema, {
    io: "input",
    unrepresentable: "any",
    override: ({ jsonSchema }) => edit?.(jsonSchema),
  });
  return rest;
}

export function methodList(): object {
  return {
    default: DEFAULT_METHOD,
    methods: methods.map(({ name, summary, acceptsCovariance = false, options }) => (
      { name, summary, acceptsCovariance, options: jsonSchema(options) }
    )),
    fileOptions: jsonSchema(fileOptions),
  };
}
