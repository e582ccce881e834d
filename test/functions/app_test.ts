import assert from "node:assert/strict";
import { z } from "zod";
import { settingsIn } from "../../functions/settings.ts";
import { methods } from "../../src/methods/registry.ts";
import { fit } from "../../src/mod.ts";
import { predict, reconstruct } from "../../src/predict.ts";
import { allEvents, assertProblem, form, instance, okJson, PCA, rows } from "./support.ts";

const data = { rows }, request = { data, options: PCA };

Deno.test("with API keys, posting needs one and reading does not", async () => {
  const { post, chunk, request: get, log } = instance({ apiKeys: ["first", "s3cond!"] });
  for (const path of ["/v1/fit", "/v1/predict"]) {
    for (const authorization of ["", "Bearer firs", "Bearer first,s3cond!", "Basic first"]) {
      const refused = post(request, { path, headers: { authorization } });
      const { headers } = await assertProblem(refused, 401, "unauthorized");
      assert.equal(headers.get("www-authenticate"), "Bearer");
    }
  }
  await chunk(request, { headers: { authorization: "bearer s3cond!" } });
  assert.equal(log.at(-1).key, 2);
  for (const path of ["/health", "/v1/methods", "/openapi.json"]) await okJson(await get(path));
});

Deno.test("only the listed origins may call, and their preflights need no key", async () => {
  const allowed = async (corsOrigins, origin, method = "OPTIONS") => {
    const { request } = instance({ corsOrigins, apiKeys: ["key"] });
    const response = await request("/v1/fit", { method, headers: { origin } });
    return response.headers.get("access-control-allow-origin");
  };
  const ours = "https://app.example";
  assert.equal(await allowed([], ours), null);
  assert.equal(await allowed([ours], ours), ours);
  assert.equal(await allowed([ours], ours, "POST"), ours);
  assert.equal(await allowed([ours], "https://other.example"), null);
  assert.equal(await allowed(["*"], ours), "*");
});

Deno.test("streams and refusals carry the secure headers", async () => {
  const { post, request: get } = instance();
  for (const response of [await post(request), await post("{"), await get("/nowhere")]) {
    assert.equal(response.headers.get("x-content-type-options"), "nosniff");
    assert.equal(response.headers.get("x-frame-options"), "DENY");
    await response.text();
  }
  await assertProblem(get("/nowhere"), 404, "not_found");
  const wrong = await assertProblem(get("/v1/fit"), 405, "method_not_allowed");
  assert.equal(wrong.headers.get("allow"), "POST");
});

Deno.test("each chunk is one line of the log, without its data or token", async () => {
  const { chunk, post, log } = instance();
  const { checkpoint } = await chunk({ ...request, budget: { steps: 2 } });
  const { data: result } = (await allEvents(post({ ...request, checkpoint }))).at(-1);
  const cells = { columns: ["salary"], rows: [[1], [2], [null]] };
  await assertProblem(post({ data: cells, options: PCA }), 400, "missing_value", /salary/);
  const fits = { route: "/v1/fit", status: 200, method: "pca", rows: 120, columns: 40 };
  assert.deepEqual(log.map(({ ms, ...rest }) => (assert(ms >= 0), rest)), [
    { ...fits, fromStep: 0, toStep: 2, outcome: "paused" },
    { ...fits, fromStep: 2, toStep: result.steps, outcome: "result", cached: true },
    { ...fits, rows: 3, columns: 1, status: 400, outcome: "refused", code: "missing_value" },
  ]);
});

Deno.test("predictions and reconstructions are the library's", async () => {
  const { post, chunk } = instance(), model = await fit(rows, PCA), how = { path: "/v1/predict" };
  const fresh = rows.slice(0, 3).map((row) => row.map((x) => 2 * x)),
    gap = [fresh[0].with(1, null)];
  const expected = await predict(model, fresh);
  assert.deepEqual(await chunk({ model, data: { rows: fresh } }, how), expected);
  const files = form({ model: new Blob([JSON.stringify(model)]), data: fresh.join("\n") });
  assert.deepEqual(await chunk(files, how), expected);
  assert.deepEqual(
    await chunk({ model, data: { rows: gap }, missing: "mean" }, how),
    await predict(model, gap, { missing: "mean" }),
  );
  assert.deepEqual(
    await chunk({ model, data: { rows: expected.scores }, reconstruct: true }, how),
    { columns: model.variables, rows: await reconstruct(model, expected.scores) },
  );
  await assertProblem(post({ data }, how), 400, "invalid_request", /model is required/);
  await assertProblem(post({ model }, how), 400, "invalid_request", /data is required/);
  await assertProblem(post({ model: { format: 1 }, data }, how), 400, "invalid_model");
});

Deno.test("/v1/methods describes every option of every method", async () => {
  const listed = await okJson(await instance().request("/v1/methods"));
  assert.deepEqual(listed.methods.map(({ name }) => name), methods.map(({ name }) => name));
  listed.methods.forEach(({ name, options: { properties } }, i) => {
    assert.deepEqual(Object.keys(properties), Object.keys(methods[i].options.shape));
    for (const key in properties) assert(properties[key].description, `${name} ${key}`);
  });
});

Deno.test("real requests and replies are what /openapi.json says they are", async () => {
  const { post, chunk, request: get } = instance(), api = await okJson(await get("/openapi.json"));
  assert.equal(api.openapi, "3.1.0");
  const check = (schema, value) => {
    const whole = JSON.stringify({ ...schema, $defs: api.components.schemas });
    z.fromJSONSchema(JSON.parse(whole.replaceAll("#/components/schemas/", "#/$defs/"))).parse(
      value,
    );
  };
  const { requestBody, responses } = api.paths["/v1/fit"].post, { content } = responses[200];
  const short = { ...request, budget: { steps: 1 } },
    asked = requestBody.content["application/json"];
  check(asked.schema, short);
  assert.throws(() => check(asked.schema, { data, options: { ...PCA, components: 0 } }));
  for (const body of [request, short]) {
    check(content["text/event-stream"].schema, await allEvents(post(body)));
    check(content["application/json"].schema, await chunk(body));
  }
  assert.throws(() => check(content["text/event-stream"].schema, [{ event: "paused", data: {} }]));
  check(responses[400].content["application/problem+json"].schema, await (await post("{")).json());
  for (const path of ["/health", "/v1/methods"]) {
    const { schema } = api.paths[path].get.responses[200].content["application/json"];
    check(schema, await okJson(await get(path)));
  }
});

Deno.test("settings come from the environment, and a bad one is named", () => {
  const notices = [],
    read = (env) => settingsIn(new Map(Object.entries(env)), (n) => notices.push(n));
  assert.deepEqual(
    read({
      CHECKPOINT_SECRET: "new, old",
      API_KEYS: "a,b",
      CORS_ORIGINS: "https://App.example/",
      MAX_CELLS: "2e6",
    }),
    {
      secrets: ["new", "old"],
      apiKeys: ["a", "b"],
      corsOrigins: ["https://app.example"],
      limits: { MAX_CELLS: 2e6 },
    },
  );
  assert.deepEqual(notices, []);
  assert.notEqual(read({}).secrets[0], read({}).secrets[0]);
  assert.match(notices[0], /CHECKPOINT_SECRET/);
  for (
    const [name, value] of [["MAX_FITS", "0"], ["MAX_ROWS", "1.5"], ["API_KEYS", " , "], [
      "CORS_ORIGINS",
      "app",
    ]]
  ) {
    assert.throws(() => read({ [name]: value }), new RegExp(name));
  }
  assert.throws(() => read({ DENO_DEPLOY: "true" }), /CHECKPOINT_SECRET/);
});
