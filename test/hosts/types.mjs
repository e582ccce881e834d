/** The types that openapi-typescript makes of `/openapi.json`. `tools/check_hosts.sh` runs this. */
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { fit, predict } from "@sparsefit/sparsefit";
import { createApp } from "@sparsefit/sparsefit/app";
import openapiTS, { astToString } from "openapi-typescript";

const read = (path) => readFileSync(`node_modules/@sparsefit/sparsefit/${path}`, "utf8");
const app = createApp({ CHECKPOINT_SECRET: "unused" });
const get = async (path) => await (await app.request(path)).json();

const FIXED = `
import type { FitEvent, FitOptions, FitResult, Prediction } from "@sparsefit/sparsefit";
import type { components, paths } from "./api.js";
type Schemas = components["schemas"];
type Body<Path extends "/v1/fit" | "/v1/predict"> =
  paths[Path]["post"]["requestBody"]["content"]["application/json"];
type Keys<Union> = Union extends unknown ? keyof Union : never;
type None<Missing extends never> = Missing;
export type Results = None<Exclude<keyof FitResult, keyof Schemas["Result"]>>;
export type Predictions = None<Exclude<keyof Prediction, keyof Schemas["Prediction"]>>;
export type Options = None<Exclude<keyof FitOptions, Keys<Schemas["Options"]>>>;
export type Events = None<Exclude<Keys<FitEvent>, Keys<Schemas["Event"]["data"]> | "type" | "result">>;
declare const model: Schemas["Result"];
declare function check<Type>(value: Type): void;
check<Body<"/v1/fit">>({ data: { csv: "" }, options: { scale: true } });
check<Body<"/v1/fit">>({ data: { csv: "" }, options: { target: "y" } });
check<Body<"/v1/fit">>({ data: { csv: "" }, options: model.options });
check<Body<"/v1/fit">>({ data: { csv: "" }, options: { start: model } });
check<Body<"/v1/predict">>({ model, data: { rows: [[1]] } });
// @ts-expect-error: the types must be real
check<Body<"/v1/fit">>({ options: { scale: "yes" } });
// @ts-expect-error: and so must a result's
model.absent;
`;

test("generated types accept the manual's requests, and have every field of real results", async () => {
  writeFileSync("api.ts", astToString(await openapiTS(await get("/openapi.json"))));
  const check = (type, value) => `check<${type}>(${JSON.stringify(value)});`;
  const documented = [...read("docs/http.md").matchAll(/^```json\n([^]*?)^```/gm)]
    .map(([, text]) => JSON.parse(text)).filter((body) => "data" in body);
  assert(documented.length >= 4);
  const lines = documented.map((body) => check('Body<"/v1/fit">', body));

  const data = { csv: read("fixtures/diabetes.csv").split("\n").slice(0, 31).join("\n") };
  for (const { name, options: { properties } } of (await get("/v1/methods")).methods) {
    const options = {
      method: name,
      resamples: 2,
      ...properties.target && { target: "progression" },
      ...name === "threshold-pca" && { nonzeros: 4 },
    };
    // A literal may not have a field that its type lacks, at any depth.
    const result = await fit(data, options);
    lines.push(
      check('Body<"/v1/fit">', { options }),
      check('Schemas["Result"]', result),
      check('Schemas["Prediction"]', await predict(result, data)),
    );
  }
  writeFileSync("uses.ts", FIXED + lines.join("\n"));
  const flags = ["--noEmit", "--strict", "--module", "nodenext", "--skipLibCheck"];
  const { status, stdout } = spawnSync("node_modules/.bin/tsc", [...flags, "uses.ts"], {
    encoding: "utf8",
  });
  assert.equal(status, 0, stdout);
});
