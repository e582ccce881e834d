import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { FAMILIES, loadMethod, loadRequest } from "../../src/methods/load.ts";
import { methods, parseOptions } from "../../src/methods/registry.ts";

const namesOf = (list) => list.map(({ name }) => name);

Deno.test("the table of families names the registry's methods", async () => {
  for (const { names, load } of FAMILIES) assert.deepEqual(namesOf((await load()).methods), names);
  assert.deepEqual([...FAMILIES.flatMap(({ names }) => names), "auto"], namesOf(methods));
  for (const method of methods) assert.equal(await loadMethod(method.name), method);
});

Deno.test("a loaded request is the registry's, and so are its errors", async () => {
  for (const given of [undefined, { target: "y" }, { method: "pca", other: undefined }]) {
    assert.deepEqual(await loadRequest(given), parseOptions(given));
  }
  const mistakes = [[], { method: null }, { method: "pcaa" }, { family: 1 }, { components: -1 }];
  for (const given of mistakes) {
    const error = await loadRequest(given).catch((error) => error);
    assert.throws(() => parseOptions(given), error);
  }
});

Deno.test("an option is a switch in every method that has it, or in none", () => {
  const switches = new Map();
  for (const [name, schema] of methods.flatMap(({ options }) => Object.entries(options.shape))) {
    const isSwitch = schema.safeParse(true).success;
    assert.equal(switches.get(name) ?? isSwitch, isSwitch, name);
    switches.set(name, isSwitch);
  }
});

Deno.test("the service, the command and its threads start without any family", () => {
  const family = /\/methods\/(fgspca|nnfsg|spcrsvd|sgpca|sfpca)\//;
  for (const entry of ["functions/main.ts", "src/cli/fit.ts", "src/cli/waves.ts"]) {
    const args = ["info", "--json", fileURLToPath(new URL(`../../${entry}`, import.meta.url))];
    const { stdout } = new Deno.Command(Deno.execPath(), { args }).outputSync();
    const { roots, modules } = JSON.parse(new TextDecoder().decode(stdout)),
      loaded = new Set(roots);
    for (const url of loaded) {
      const { dependencies = [] } = modules.find(({ specifier }) => specifier === url) ?? {};
      for (const { code, isDynamic } of dependencies) {
        if (code && !isDynamic) loaded.add(code.specifier);
      }
    }
    assert([...loaded].some((url) => url.endsWith("/methods/load.ts")), entry);
    assert.deepEqual([...loaded].filter((url) => family.test(url)), [], entry);
  }
});
