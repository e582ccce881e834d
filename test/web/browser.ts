/** A real Chromium on the page, for the tests that need one. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { startServer } from "../support/processes.ts";

const NAMES = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable"];

function findBrowser() {
  const setting = Deno.env.get("SPARSEFIT_CHROMIUM");
  if (setting) return setting === "none" ? undefined : setting;
  const folders = (Deno.env.get("PATH") ?? "").split(delimiter);
  return NAMES.flatMap((name) => folders.map((folder) => join(folder, name)))
    .find((path) => existsSync(path));
}

const executablePath = findBrowser();
// Playwright looks in /proc, which Deno allows only to a program that has every permission.
const permitted = ["sys", "ffi", "net"].every((name) =>
  Deno.permissions.querySync({ name }).state === "granted"
);
const obstacle = !executablePath
  ? "put chromium on PATH, or set SPARSEFIT_CHROMIUM"
  : !permitted && "they need deno test --allow-all";
if (obstacle) console.log(`Skipping the page's browser tests: ${obstacle}.`);

export async function launch() {
  const { chromium } = await import("playwright-core");
  return await chromium.launch({ executablePath });
}

let shared;

/** A test that is given a browser and a server, which a file's tests share. */
export function browserTest(name, body) {
  const leaky = { sanitizeOps: false, sanitizeResources: false };
  Deno.test(name, { ignore: Boolean(obstacle), ...leaky }, async () => {
    await body(...await (shared ??= Promise.all([launch(), startServer()])));
  });
}

export async function closeShared() {
  const [browser, server] = await shared ?? [];
  await Promise.all([browser?.close(), server?.stop()]);
}

/** Lets only so many chunks through until told otherwise, so that no test races the solver. */
export async function holdFits(page, allowed) {
  let held = [];
  await page.route("**/v1/fit", (route) => {
    held.push(route);
    allow(0);
  });
  function allow(more) {
    for (allowed += more; allowed > 0 && held.length > 0; allowed--) {
      held.shift().continue().catch(() => {});
    }
  }
  return { allow, reset: (count) => [held, allowed] = [[], count] };
}

/** The page in a fresh profile. A script error, policy violation or outside request fails it. */
export async function openPage(browser, url, options = {}) {
  const context = await browser.newContext({ viewport: { width: 1280, height: 900 }, ...options });
  const page = await context.newPage(), faults = [];
  page.setDefaultTimeout(30_000);
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => {
    // The browser logs every refusal and cut stream, which some tests bring about.
    const expected = message.text().startsWith("Failed to load resource");
    if (message.type() === "error" && !expected) faults.push(message.text());
  });
  page.on("request", (request) => {
    if (new URL(request.url()).origin !== new URL(url).origin) faults.push(request.url());
  });
  await page.goto(url);
  page[Symbol.asyncDispose] = async () => {
    await context.close();
    assert.deepEqual(faults, []);
  };
  return page;
}

export async function chooseFile(page, name, text) {
  await page.locator("#examples button").first().waitFor({ state: "attached" });
  await page.setInputFiles("#file", { name, mimeType: "text/csv", buffer: Buffer.from(text) });
}

/** Fills in fields by their options' names, opening whatever hides them. */
export async function fillIn(page, values) {
  for (const [name, value] of Object.entries(values)) {
    const field = page.locator(name === "method" ? "#method" : `#field-${name}`);
    await page.locator("#bench").waitFor();
    await field.evaluate((element) => element.closest("details")?.setAttribute("open", ""));
    if (typeof value === "boolean") await field.setChecked(value);
    else if (await field.evaluate((e) => e.tagName === "SELECT")) await field.selectOption(value);
    else await field.fill(String(value));
  }
}

export function reaches(page, state) {
  return page.locator(`#monitor[data-state="${state}"]`).waitFor();
}

export async function count(page, id) {
  return Number((await page.textContent(`#${id}`)).replaceAll(",", ""));
}

export async function download(page, name) {
  const [file] = await Promise.all([
    page.waitForEvent("download"),
    page.getByRole("button", { name, exact: true }).click(),
  ]);
  assert.equal(file.suggestedFilename(), name);
  return await Deno.readTextFile(await file.path());
}
