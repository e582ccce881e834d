/** What users and contributors may rely on: the exports, the options' type, and the layers. */
import assert from "node:assert/strict";
import { relative, resolve } from "node:path";
import * as client from "../src/client/mod.ts";
import { methods } from "../src/methods/registry.ts";
import * as library from "../src/mod.ts";
import { root } from "./support/data.ts";

function sourcesIn(folder) {
  return [...Deno.readDirSync(resolve(root, folder))].flatMap(({ name, isDirectory }) => {
    const path = `${folder}/${name}`;
    if (isDirectory) return sourcesIn(path);
    return /(?<!\.generated|\.as)\.ts$/.test(name) ? [path] : [];
  });
}

const withoutComments = (text) => text.replace(/\/\*[^]*?\*\/|^\s*\/\/.*/gm, "");
const sources = [...sourcesIn("src"), ...sourcesIn("functions")]
  .map((path) => ({ path, code: withoutComments(Deno.readTextFileSync(resolve(root, path))) }));

/** A folder or file may import from its own layer's own folder, and from any layer before it. */
const LAYERS = [
  ["errors", "work", "version", "system"],
  ["host", "linalg"],
  ["solver", "table"],
  ["data"],
  ["penalties"],
  ["losses"],
  ["optim"],
  ["tuning"],
  ["model", "fit_options"],
  ["methods"],
  ["run", "charts"],
  ["fit", "predict", "client"],
  ["mod", "report", "web"],
  ["functions"],
  ["cli"],
];
const partOf = (path) => /^(?:src\/)?([^/.]+)/.exec(path)[1];
const layerOf = (path) => LAYERS.findIndex((parts) => parts.includes(partOf(path)));

Deno.test("imports run one way", () => {
  const wrong = sources.flatMap(({ path, code }) => {
    assert(layerOf(path) >= 0, `${path} is in no layer`);
    return [...code.matchAll(/(?:from |import\()"(\.[^"]+)"/g)]
      .map(([, to]) => relative(root, resolve(root, path, "..", to)).replaceAll("\\", "/"))
      .filter((to) =>
        layerOf(to) < 0 || (partOf(to) !== partOf(path) && layerOf(to) >= layerOf(path))
      )
      .map((to) => `${path} imports ${to}`);
  });
  assert.deepEqual(wrong, []);
});

Deno.test("no method's folder imports from another's", () => {
  const wrong = sources.filter(({ path, code }) =>
    /^src\/methods\/\w+\//.test(path) && /from "\.\.\/\w+\//.test(code)
  );
  assert.deepEqual(wrong.map(({ path }) => path), []);
});

Deno.test("what computes a result uses nothing that differs between runs or runtimes", () => {
  const banned =
    /\bDeno\.|\bDate\b|performance\.|Math\.(random|exp|log|pow|hypot|cbrt|a?sin|a?cos|a?tan)|[\w)] \*\* /;
  const computing = [
    "linalg",
    "solver",
    "data",
    "penalties",
    "optim",
    "losses",
    "tuning",
    "methods",
    "run",
  ];
  const wrong = sources.filter(({ path, code }) =>
    // Spreading is a driver: its clock decides when parts are joined, never what they give.
    computing.includes(partOf(path)) && path !== "src/run/spread.ts" && banned.test(code)
  );
  assert.deepEqual(wrong.map(({ path }) => path), []);
});

Deno.test("the exports are those that are promised", () => {
  assert.deepEqual(Object.keys(library), [
    "InputError",
    "fit",
    "fitEvents",
    "predict",
    "reconstruct",
  ]);
  assert.deepEqual(Object.keys(client), ["RemoteError", "remoteEvents", "remoteFit"]);
});

Deno.test("FitOptions names every method and option", () => {
  const type =
    sources.find(({ path }) => path === "src/fit_options.ts").code.split("interface FitOptions")[1];
  const matches = (pattern, text) => [...text.matchAll(pattern)].map(([, name]) => name).sort();
  const options = new Set([
    "method",
    ...methods.flatMap(({ options }) => Object.keys(options.shape)),
  ]);
  const named = matches(/^ {2}(\w+)\?:/gm, type);
  assert.deepEqual(named, [...options].sort());
  const listed = matches(/"([\w-]+)"/g, type.split(";")[0]);
  assert.deepEqual(listed, methods.map(({ name }) => name).sort());
});
