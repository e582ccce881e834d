import assert from "node:assert/strict";
import { drawOnThread } from "../../functions/page/draw_thread.ts";
import { appOf } from "../../functions/routes/mod.ts";
import { createService } from "../../functions/service.ts";
import { fit } from "../../src/mod.ts";
import { examples } from "../../src/web/examples.ts";
import { loadTable } from "../support/data.ts";

const stop = new AbortController();
Deno.test.afterAll(() => stop.abort());

const appWith = (settings = {}) =>
  appOf(createService({ secrets: ["secret"], stopping: stop.signal, ...settings }));
const app = appWith();

async function post(route, body, to = app) {
  const headers = { "content-type": "application/json" };
  const response = await to.request(`/page/${route}`, {
    method: "POST",
    headers,
    body: JSON.stringify(body),
  });
  return { status: response.status, ...await response.json() };
}

Deno.test("the page allows nothing inline or from outside, and is revalidated", async () => {
  const page = await app.request("/"), policy = page.headers.get("content-security-policy");
  assert.match(policy, /^default-src 'none'/);
  assert.doesNotMatch(policy, /unsafe|\*|:/);
  const linked = [...(await page.text()).matchAll(/"(page\/[^"]+)"/g)];
  assert(linked.length >= 3);
  for (const [, path] of linked) assert.equal((await app.request(`/${path}`)).status, 200);
  const headers = { "if-none-match": page.headers.get("etag") };
  assert.equal((await app.request("/page/app.js", { headers })).status, 304);
});

Deno.test("the examples are served, and no other file", async () => {
  assert.deepEqual((await (await app.request("/page/setup")).json()).examples, examples);
  for (const path of ["examples/cases.json", "examples/..%2Fdeno.json", "constructor"]) {
    assert.equal((await app.request(`/page/${path}`)).status, 404);
  }
});

Deno.test("the page's routes keep to the service's keys and limits", async () => {
  const locked = appWith({ apiKeys: ["key"] });
  for (const route of ["preview", "options", "figures", "download"]) {
    assert.equal((await post(route, {}, locked)).status, 401);
  }
  assert.equal((await locked.request("/")).status, 200);
  const small = appWith({ limits: { MAX_CELLS: 100 } });
  assert.equal(
    (await post("preview", { data: loadTable("wine.csv"), shownRows: 5 }, small)).status,
    413,
  );
});

Deno.test("a preview counts every missing cell and shows only the first rows", async () => {
  const data = { csv: "a,b\n1,x\n,y\n3,z\n,w\n" };
  assert.deepEqual((await post("preview", { data, shownRows: 2 })).columns, [
    { name: "a", kind: "number", missing: 2, cells: [1, null] },
    { name: "b", kind: "text", missing: 0, cells: ["x", "y"] },
  ]);
});

Deno.test("typed options mean what flags mean, and every mistake is named", async () => {
  const texts = { nonzeros: "2, 3", ignore: '["a,b"]', components: " " };
  const good = await post("options", { method: "threshold-pca", texts, budget: { ms: "250" } });
  assert.deepEqual(good.options, { method: "threshold-pca", nonzeros: [2, 3], ignore: ["a,b"] });
  assert.deepEqual([good.budget, good.errors], [{ ms: 250 }, {}]);
  const wrong = { components: "none", seed: "x" };
  const bad = await post("options", {
    method: "threshold-pca",
    texts: wrong,
    budget: { ms: "-1" },
  });
  assert.deepEqual(Object.keys(bad.errors).sort(), ["components", "ms", "nonzeros", "seed"]);
});

/** The worker that draws stays for the next request, and so does the timer that will end it. */
const drawing = { sanitizeOps: false, sanitizeResources: false };

Deno.test(
  "a damaged result is refused, and not taken for the service's fault",
  drawing,
  async () => {
    const model = await fit(loadTable("wine.csv"), { method: "pca", components: 2 });
    assert.equal((await post("figures", { model, width: 600 })).status, 200);
    for (const damage of [{ loadings: [[1]] }, { scores: 7 }, { tuning: {} }]) {
      const { status, code } = await post("figures", {
        model: { ...model, ...damage },
        width: 600,
      });
      assert.deepEqual([status, code], [400, "invalid_model"]);
    }
    assert.equal((await post("download", { model, name: "other.csv" })).status, 400);
  },
);

Deno.test("a drawing that overruns is ended, and the next one is drawn", drawing, async () => {
  const model = await fit(loadTable("digits.csv"), { method: "pca", components: 4 });
  const threaded = (limits) => {
    const service = createService({ secrets: ["secret"], stopping: stop.signal, limits });
    return appOf(Object.assign(service, { draw: (order) => drawOnThread(order, service) }));
  };
  const hasty = threaded({ MAX_CHUNK_MS: 0 });
  assert.equal((await post("figures", { model, width: 600 }, hasty)).code, "too_large");
  assert.match((await post("download", { model, name: "scores.csv" }, threaded())).text, /PC4/);
});
