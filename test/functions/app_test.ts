import assert from "node:assert/strict";
import { Hono } from "hono";
import { z } from "zod";
import * as exported from "../../functions/app.ts";
import { createService } from "../../functions/service.ts";
import { settingsIn } from "../../functions/settings.ts";
import { methods } from "../../src/methods/registry.ts";
import { fit } from "../../src/mod.ts";
import { predict, reconstruct } from "../../src/predict.ts";
import { VERSION } from "../../src/version.ts";
import { examples } from "../../src/web/examples.ts";
import { dataPath, root } from "../support/data.ts";
import {
  allEvents,
  assertProblem,
  ENDLESS,
  form,
  instance,
  okJson,
  PCA,
  rows,
  until,
} from "./support.ts";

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
  assert.deepEqual(
    log.map((
      { ms, bytes, requestId, ...rest },
    ) => (assert(ms >= 0 && bytes > 0 && requestId), rest)),
    [
      { ...fits, fromStep: 0, toStep: 2, outcome: "paused" },
      { ...fits, fromStep: 2, toStep: result.steps, outcome: "result", cached: true },
      { ...fits, rows: 3, columns: 1, status: 400, outcome: "refused", code: "missing_value" },
    ],
  );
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
  assert.notEqual(createService(read({})).secrets()[0], createService(read({})).secrets()[0]);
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

Deno.test("a reply and its line of the log have the same id, which a proxy may give", async () => {
  const { post, log, request: get } = instance();
  const idOf = async (
    reply,
  ) => (await (reply = await reply).text(), reply.headers.get("x-request-id"));
  const ids = [
    await idOf(post(request)),
    await idOf(post("{", { headers: { "x-request-id": "not plain" } })),
    await idOf(post(request, { headers: { "x-request-id": "from-proxy.1" } })),
  ];
  assert.deepEqual(log.map(({ requestId }) => requestId), ids);
  assert.match(ids.join(), /^[\da-f-]{36},[\da-f-]{36},from-proxy\.1$/);
  assert.notEqual(ids[0], ids[1]);
  assert(await idOf(get("/nowhere")));
});

Deno.test("a key with its most fits under way gets 429, and other keys do not", async () => {
  const { post, chunk, service } = instance({
    apiKeys: ["ann", "bob"],
    limits: { MAX_FITS_PER_KEY: 1 },
  });
  const as = (key) => ({ headers: { authorization: `Bearer ${key}` } });
  const open = await post({ data, options: ENDLESS }, as("ann"));
  const { headers } = await assertProblem(post(request, as("ann")), 429, "too_many_fits");
  assert.equal(headers.get("retry-after"), "1");
  await chunk(request, as("bob"));
  await open.body.cancel();
  await until(() => service.capacity.taken === 0);
  await chunk(request, as("ann"));
});

Deno.test("/metrics counts requests and steps in Prometheus' format", async () => {
  const { post, chunk, request: get } = instance();
  const { checkpoint } = await chunk({ ...request, budget: { steps: 1 } });
  const { result } = await chunk({ ...request, checkpoint });
  for (const _ of [1, 2]) await (await post("{")).text();
  const lines = (await (await get("/metrics")).text()).trimEnd().split("\n");
  for (const line of lines) {
    assert.match(line, /^(# (HELP|TYPE) \w+ .+|\w+(\{\w+="[^"]*"(,\w+="[^"]*")*\})? [\d.]+)$/);
  }
  for (
    const line of [
      'requests_total{route="/v1/fit",status="200",outcome="paused"} 1',
      'requests_total{route="/v1/fit",status="400",outcome="refused",code="invalid_json"} 2',
      `steps_total{method="pca"} ${result.steps}`,
      'resumes_total{cached="true"} 1',
      "open_requests 0",
    ]
  ) assert(lines.includes(`sparsefit_${line}`), line);
});

Deno.test("createApp takes the environment's names, and mounts under a path with its page", async () => {
  assert.deepEqual(Object.keys(exported), ["createApp"]);
  assert.throws(() => exported.createApp({ CHECKPOINT_SECRET: "s", MAX_ROWS: -1 }), /MAX_ROWS/);
  const own = exported.createApp({ CHECKPOINT_SECRET: "s", MAX_ROWS: 10, OTHER: {} });
  const app = new Hono().route("/a/b", own).get("/a/b/mine", (c) => c.text("mine"));
  assert.equal((await app.request("/a/b")).headers.get("location"), "./b/");
  assert.match(await (await app.request("/a/b/")).text(), /<title>sparsefit/);
  assert.equal(await (await app.request("/a/b/mine")).text(), "mine");
  assert.equal((await app.request("/a/b/other/")).status, 404);
  assert.deepEqual((await okJson(await app.request("/a/b/openapi.json"))).servers, [{
    url: "/a/b",
  }]);
  await assertProblem(app.request("/a/b/v1/fit"), 405, "method_not_allowed");
  const init = { method: "POST", headers: { "content-type": "application/json" } };
  const tooTall = app.request("/a/b/v1/fit", { ...init, body: JSON.stringify(request) });
  await assertProblem(tooTall, 413, "too_large", /10 rows/);
  for (const { file } of examples) {
    const text = await (await app.request(`/a/b/page/examples/${file}`)).text();
    assert(text === Deno.readTextFileSync(dataPath(file)), `${file}: run "deno task examples"`);
  }
});

Deno.test("the package, the Deno module and the command have one version and the same exports", () => {
  const [npm, deno] = ["package.json", "deno.json"]
    .map((name) => JSON.parse(Deno.readTextFileSync(root + name)));
  assert.deepEqual([npm.version, deno.version], [VERSION, VERSION]);
  assert.deepEqual(Object.keys(npm.exports), Object.keys(deno.exports));
});
