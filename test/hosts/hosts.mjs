/** The installed package on Deno, on Node and on workerd. `tools/check_hosts.sh` runs this under Node. */
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { createInterface } from "node:readline";
import { after, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { fit, predict } from "@sparsefit/sparsefit";
import { remoteEvents, remoteFit } from "@sparsefit/sparsefit/client";
import { Miniflare } from "miniflare";

const SETTINGS = { CHECKPOINT_SECRET: "a secret for tests", MAX_CACHE_BYTES: "0" };
const installed = (path) => join("node_modules/@sparsefit/sparsefit", path);
const read = (path) => readFileSync(installed(path), "utf8");
const output = (...args) => execFileSync(args[0], args.slice(1), { encoding: "utf8" }).trim();

/** Starts a program that prints its address. */
async function started(program, ...args) {
  const env = { ...process.env, ...SETTINGS };
  const child = spawn(program, args, { env, stdio: ["ignore", "ignore", "pipe"] });
  after(() => child.kill("SIGKILL"));
  let said = "";
  for await (const line of createInterface(child.stderr)) {
    const url = /Listening on (http:\S+)/.exec(said += line)?.[1];
    if (url) return (child.stderr.resume(), url);
  }
  throw new Error(`${program} ended: ${said}`);
}

/** The manual's Worker on workerd, with `prelude` run first. */
async function onWorkerd(prelude = "") {
  const resolve = 'console.log(import.meta.resolve("@sparsefit/sparsefit/app"))';
  const url = output("node", "--conditions=workerd", "--input-type=module", "-e", resolve);
  const folder = dirname(fileURLToPath(url)), manual = read("docs/deploying.md");
  const recipe = /^## Cloudflare Workers[^]*?```js\n([^]*?)```/m.exec(manual)[1];
  const contents = prelude + recipe.replace("@sparsefit/sparsefit/app", "./app.js");
  const modules = readdirSync(folder).map((name) => ({
    type: name.endsWith(".wasm") ? "CompiledWasm" : "ESModule",
    path: join(folder, name),
  }));
  const server = new Miniflare({
    modulesRoot: folder,
    modules: [{ type: "ESModule", path: join(folder, "worker.js"), contents }, ...modules],
    compatibilityDate: /"compatibility_date": "(.*)"/.exec(manual)[1],
    bindings: SETTINGS,
    host: "127.0.0.1",
    // The Worker's own socket, since miniflare's proxy does not pass on that a client has left.
    unsafeDirectSockets: [{ host: "127.0.0.1" }],
    cf: false,
    handleRuntimeStdio: (stdout, stderr) => (stdout.resume(), stderr.pipe(process.stderr)),
  });
  after(() => server.dispose());
  return (await server.unsafeGetDirectURL()).href;
}

const MOUNTED = `
  import { Hono } from "hono";
  import { createApp } from "@sparsefit/sparsefit/app";
  const app = new Hono().route("/under", createApp(Deno.env.toObject()));
  const onListen = ({ port }) => console.error("Listening on http://127.0.0.1:" + port + "/under/");
  Deno.serve({ hostname: "127.0.0.1", port: 0, onListen }, app.fetch);`;
const deno = output("deno", "eval", "console.log(Deno.execPath())");
const hosts = {
  Deno: await started(deno, "eval", MOUNTED),
  Node: await started("node", installed("bin/sparsefit.js"), "serve", "--port", "0"),
  workerd: await onWorkerd(),
};
const frozen = await onWorkerd("performance.now = Date.now = () => 1;");

function post(url, path, body, signal) {
  const headers = { "content-type": "application/json", accept: "application/json" };
  return fetch(url + path, { method: "POST", headers, body: JSON.stringify(body), signal });
}

async function answer(...args) {
  const response = await post(...args), body = await response.json();
  assert.equal(response.status, 200, body.detail);
  return body;
}

const same = (actual, expected) => assert.equal(JSON.stringify(actual), JSON.stringify(expected));
const data = { csv: read("fixtures/diabetes.csv").split("\n").slice(0, 81).join("\n") };
const { methods } = await (await fetch(`${hosts.Deno}v1/methods`)).json();

for (const { name, options: { properties } } of methods) {
  test(`${name} gives the local bytes in chunks that alternate among the hosts`, async () => {
    const options = {
      method: name,
      scale: name !== "sgpca",
      ...properties.target && { target: "progression" },
      ...properties.components && { components: 2 },
      ...name === "threshold-pca" && { nonzeros: 4 },
    };
    const local = await fit(data, options), budget = { steps: Math.floor(local.steps / 7) };
    for (const first of [0, 1, 2]) {
      let reply = {};
      for (let chunk = first; !reply.result; chunk++) {
        const { checkpoint } = reply, url = Object.values(hosts)[chunk % 3];
        reply = await answer(url, "v1/fit", { data, options, budget, checkpoint });
      }
      same(reply.result, local);
    }
  });
}

const openRequests = async (url) =>
  Number(/^sparsefit_open_requests (\d+)/m.exec(await (await fetch(`${url}metrics`)).text())[1]);
const grid = { sparsity: Array.from({ length: 900 }, (_, i) => 1e-4 * (i + 1)) };
const long = { method: "nnfsg", target: "progression", scale: true, folds: 80, grid };

for (const [name, url] of Object.entries({ ...hosts, "workerd with a frozen clock": frozen })) {
  test(`${name} serves the page, its examples, files, predictions and charts`, async () => {
    assert.match(await (await fetch(url)).text(), /<title>sparsefit/);
    assert.equal((await (await fetch(`${url}openapi.json`)).json()).openapi, "3.1.0");
    const csv = await (await fetch(`${url}page/examples/wine.csv`)).text(),
      options = { scale: true };
    assert.equal(csv, read("fixtures/wine.csv"));
    const packed = new Blob([csv]).stream().pipeThrough(new CompressionStream("gzip"));
    const model = await remoteFit(url, await new Response(packed).blob(), options);
    same(model, await fit({ csv }, options));
    same(await answer(url, "v1/predict", { model, data: { csv } }), await predict(model, { csv }));
    assert.match(JSON.stringify(await answer(url, "page/figures", { model, width: 600 })), /<svg/);
    assert.equal((await post(url, "v1/fit", { data, options: { scael: true } })).status, 400);
  });

  test(`${name} reads packed files as the library does`, async () => {
    for (const name of readdirSync("files")) {
      const file = readFileSync(`files/${name}`), options = { method: "pca", missing: "mean" };
      same(await remoteFit(url, file, options), await fit({ file }, options));
    }
  });

  test(`${name} ends chunks by their budgets, answers meanwhile, and frees a client's place`, async () => {
    const short = { data, options: long, budget: { ms: 200 } };
    for (const { status } of await Promise.all([1, 2, 3].map(() => answer(url, "v1/fit", short)))) {
      assert.equal(status, "paused");
    }
    for await (const { type } of remoteEvents(url, data, long)) {
      if (type !== "checkpoint") continue;
      assert.equal(await openRequests(url), 1);
      break;
    }
    assert.equal((await answer(url, "v1/fit", short)).status, "paused");
    // A place that workerd has dropped lapses by the clock, which in production moves between requests.
    for (let tries = 0; url !== frozen && await openRequests(url) > 0; await sleep(100)) {
      assert(++tries < 150, "The place is still held");
    }
  });
}
