import assert from "node:assert/strict";
import { fit } from "../../src/mod.ts";
import { report } from "../../src/report.ts";
import { examples } from "../../src/web/examples.ts";
import { dataPath, root } from "../support/data.ts";
import { runCli, startServer } from "../support/processes.ts";
import {
  browserTest,
  chooseFile,
  closeShared,
  count,
  download,
  fillIn,
  holdFits,
  openPage,
  reaches,
} from "./browser.ts";

const WINE = Deno.readTextFileSync(dataPath("wine.csv"));
// Its candidates each take several steps, so every chunk has curves to draw.
const OPTIONS = { method: "fused-pca", components: 3, scale: true };
const local = await fit({ csv: WINE }, OPTIONS), SAVED = `${JSON.stringify(local)}\n`;
const STEPS = Math.ceil(local.steps / 6);

Deno.test.afterAll(closeShared);

/** Starts a fit of six chunks. */
async function startFit(page) {
  await chooseFile(page, "wine.csv", WINE);
  await fillIn(page, { ...OPTIONS, ms: "", steps: STEPS });
  await page.click("#fit");
}

const atStep = (page, step) =>
  page.locator("#steps").getByText(step.toLocaleString("en"), { exact: true }).waitFor();
const errorOf = (page, field) => page.locator(`#field-${field}-error:not(:empty)`).textContent();

browserTest(
  "a fit of several chunks draws as it goes and ends as the local fit does",
  async (browser, server) => {
    await using page = await openPage(browser, server.url);
    const gate = await holdFits(page, 2);
    await startFit(page);
    const drawn = async () => [
      await page.innerHTML("#objective-curve"),
      await page.innerHTML("#run-curves"),
      await page.innerHTML("#score-curve"),
      await page.innerHTML("#weights"),
    ];
    await atStep(page, 2 * STEPS);
    await page.locator("#weights tbody tr").first().waitFor();
    const early = await drawn();
    assert.equal(await page.locator("#weights tbody tr").count(), 13);
    assert.match(await page.textContent("#run"), /\d+ of \d+/);
    assert.match(await page.textContent("#done"), /^\d+% of \d+ /);
    assert(await page.locator("#run-curves path.earlier").count() > 1);
    gate.allow(2);
    await atStep(page, 4 * STEPS);
    (await drawn()).forEach((later, i) => assert.notEqual(later, early[i]));
    gate.allow(Infinity);

    await reaches(page, "converged");
    assert.equal(await count(page, "chunks"), 6);
    assert.equal(await download(page, "model.json"), SAVED);
    await page.locator("#charts svg").getByText("flavanoids").first().waitFor();
  },
);

browserTest(
  "a paused fit survives a reload, and so do a running one and a result",
  async (browser, server) => {
    await using page = await openPage(browser, server.url);
    const gate = await holdFits(page, 2);
    await startFit(page);
    await atStep(page, 2 * STEPS);
    await page.getByRole("button", { name: "Pause" }).click();
    await reaches(page, "paused");

    await page.reload();
    await reaches(page, "paused");
    assert.equal(await count(page, "steps"), 2 * STEPS);
    assert.equal(await page.inputValue("#field-components"), "3");
    gate.reset(2);
    await page.getByRole("button", { name: "Resume" }).click();
    // Two more chunks reach this step only if the fit did not begin again.
    await atStep(page, 4 * STEPS);

    await page.reload();
    gate.allow(Infinity);
    await reaches(page, "converged");
    assert.equal(await count(page, "chunks"), 6);
    await page.reload();
    assert.equal(await download(page, "model.json"), SAVED);

    await page.getByRole("button", { name: "Clear" }).click();
    await page.getByRole("button", { name: "Choose a file" }).waitFor();
    assert(await page.isHidden("#data"));
  },
);

browserTest("a fit outlives a server that is killed and restarted", async (browser) => {
  await using first = await startServer();
  await using page = await openPage(browser, first.url);
  const gate = await holdFits(page, 2);
  await startFit(page);
  await atStep(page, 2 * STEPS);
  await first.stop("SIGKILL");
  gate.allow(Infinity);
  await reaches(page, "reconnecting");
  await using _second = await startServer({ PORT: first.port });
  await reaches(page, "converged");
  assert.equal(await count(page, "chunks"), 6);
  assert.equal(await download(page, "model.json"), SAVED);
});

browserTest(
  "a bad file is explained, and a dropped good one takes its place",
  async (browser, server) => {
    await using page = await openPage(browser, server.url);
    await chooseFile(page, "typo.csv", "a,b\n1,2\n3,4\n5,6\n7,1e999\n9,10\n");
    assert.match(await page.textContent("#faults:not(:empty)"), /"b".*"1e999"/);
    await page.getByLabel("Use b").uncheck();
    assert(await page.isHidden("#faults"));
    await chooseFile(page, "photo.png", [0x89, 0x50, 0x4e, 0x47, 13, 10, 26, 10, 0, 0, 0, 13]);
    assert.match(await page.textContent("#data-error:not(:empty)"), /PNG|image|text|table/);
    assert(await page.isHidden("#fit"));
    await chooseFile(page, "empty.csv", "");
    await page.locator("#data-error").getByText("no rows").waitFor();

    await page.evaluate(() => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File(["a,b,c\n1,2,x\n3,,y\n5,7,z\n"], "good.csv"));
      document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    });
    await page.getByText("3 rows · 2 numeric columns · 1 text column · 1 missing cell").waitFor();
    assert(await page.isHidden("#data-error"));
  },
);

browserTest("each mistake appears beside its field", async (browser, server) => {
  await using page = await openPage(browser, server.url);
  await chooseFile(page, "gap.csv", "a,b,c\n1,2,1\n3,,0\n5,7,4\n2,2,9\n");
  await fillIn(page, { method: "threshold-pca", components: "many", tolerance: 2 });
  await page.click("#fit");
  assert.match(await errorOf(page, "components"), /"many"/);
  assert.match(await errorOf(page, "nonzeros"), /required/);
  assert.match(await errorOf(page, "tolerance"), /cannot be 2/);
  assert.equal(await page.evaluate(() => document.activeElement.ariaInvalid), "true");

  await fillIn(page, { components: 1, nonzeros: 9, tolerance: "" });
  await page.click("#fit");
  assert.match(await errorOf(page, "missing"), /Row 2 of column "b"/);
  await fillIn(page, { missing: "drop" });
  await page.click("#fit");
  assert.match(await errorOf(page, "nonzeros"), /3 variables/);
  await fillIn(page, { nonzeros: 2 });
  await page.click("#fit");
  await reaches(page, "converged");
  assert.equal(await page.locator(".error:visible").count(), 0);
  assert.match(await page.textContent("#warnings"), /1 row/);

  await fillIn(page, { nonzeros: 9 });
  await page.click("#fit");
  await errorOf(page, "nonzeros");
  assert(await page.isVisible("#result"), "A refusal must not cost the earlier result");
});

browserTest(
  "names that look like markup stay text, and the snippets and files match the fit",
  async (browser, server) => {
    const tag = "<img src=x onerror=alert(1)>",
      odd = "it's; </svg><u>$HOME",
      name = "<u>my, 'table'.csv";
    const rows = WINE.trim().split("\n").map((line) => line.split(",").slice(0, 5).join(","));
    const csv = [`${tag},${odd},<script>,d,e`, ...rows.slice(1)].join("\n");
    await using page = await openPage(browser, server.url, {
      permissions: ["clipboard-read", "clipboard-write"],
    });
    const gate = await holdFits(page, 1);
    await chooseFile(page, name, csv);
    await page.getByLabel(`Use ${odd}`).uncheck();
    const expected = await fit({ csv }, { method: "fgspca", components: 2, ignore: [odd] });
    await fillIn(page, { method: "fgspca", components: 2, ms: "", steps: expected.steps - 1 });
    await page.click("#fit");
    await page.locator("#weights").getByText(tag).waitFor();
    gate.allow(Infinity);
    await page.locator("#charts svg").getByText("<script>").first().waitFor();
    assert.equal(await page.locator("main :is(img, u, script)").count(), 0);

    const cwd = Deno.makeTempDirSync();
    try {
      Deno.writeTextFileSync(`${cwd}/${name}`, csv);
      const flags = ["--components=2", `--ignore=${JSON.stringify([odd])}`, "--out=out"];
      assert.equal((await runCli(["fit", name, ...flags], { cwd })).code, 0);
      const files = [...Deno.readDirSync(`${cwd}/out`)].map((file) => file.name).sort();
      const offered = await page.$$eval(
        "#downloads button, #charts button",
        (buttons) => buttons.map((button) => button.ariaLabel ?? button.textContent),
      );
      assert.deepEqual(offered.sort(), files);
      for (const file of ["report.html", "scores.csv", "biplot.svg"]) {
        assert.equal(await download(page, file), Deno.readTextFileSync(`${cwd}/out/${file}`));
      }

      const copied = async (title) => {
        await page.getByLabel(`Copy ${title}`).click();
        await page.locator(".head", { hasText: title }).getByText("Copied").waitFor();
        return await page.evaluate(() => navigator.clipboard.readText());
      };
      const printed = async (command, ...args) =>
        new TextDecoder().decode((await new Deno.Command(command, { args, cwd }).output()).stdout);
      const stream = await printed("sh", "-c", await copied("curl"));
      assert.deepEqual(JSON.parse(/event: result\ndata: (.*)/.exec(stream)[1]), expected);
      const script = (await copied("TypeScript")).replace(
        "@sparsefit/sparsefit/client",
        `${root}src/client/mod.ts`,
      );
      Deno.writeTextFileSync(`${cwd}/fit.ts`, script);
      const output = await printed(
        Deno.execPath(),
        "run",
        "-A",
        `--config=${root}deno.json`,
        "fit.ts",
      );
      assert.deepEqual(JSON.parse(output), expected);
    } finally {
      Deno.removeSync(cwd, { recursive: true });
    }
  },
);

browserTest("a covariance matrix is read by the file options", async (browser, server) => {
  await using page = await openPage(browser, server.url);
  await chooseFile(page, "cov.csv", "a,b\n2,1\n1,2\n");
  await fillIn(page, { method: "pca", components: 1, covariance: true });
  await page.getByText("A covariance matrix of 2 variables").waitFor();
  await page.click("#fit");
  await page.locator("#result-facts").getByText("75.0%").waitFor();
  assert.match(await page.textContent("#snippets"), /covariance=true/);
  await fillIn(page, { observations: 1 });
  await page.keyboard.press("Tab");
  assert.match(await errorOf(page, "observations"), /cannot be 1/);
});

browserTest("a server with keys is asked for one, and the page carries on", async (browser) => {
  await using server = await startServer({ API_KEYS: "right-key-0123456789" });
  await using page = await openPage(browser, server.url);
  await chooseFile(page, "wine.csv", WINE);
  await page.getByText("This server needs an API key").waitFor();
  await page.keyboard.type("wrong\n");
  await page.getByText("does not accept this key").waitFor();
  await page.fill("#key", "right-key-0123456789");
  await page.keyboard.press("Enter");
  await fillIn(page, { method: "pca" });
  await page.click("#fit");
  await page.locator("#charts svg").first().waitFor();
  await page.reload();
  await page.locator("#charts svg").first().waitFor();
  assert.match(await page.textContent("#snippets"), /Bearer \$SPARSEFIT_API_KEY/);
  assert.doesNotMatch(await page.textContent("#snippets"), /right-key/);
});

browserTest("the keyboard alone runs a fit, on a phone in the dark", async (browser, server) => {
  const phone = { viewport: { width: 340, height: 700 }, colorScheme: "dark" };
  await using page = await openPage(browser, server.url, phone);
  async function press(label) {
    for (
      let tabs = 0;
      await page.evaluate(() =>
        document.activeElement.matches("button") && document.activeElement.firstChild.textContent
      ) !== label;
      tabs++
    ) {
      assert(tabs < 40, `Tab does not reach ${label}`);
      await page.keyboard.press("Tab");
    }
    await page.keyboard.press("Enter");
  }
  const assertFits = async () =>
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 340);
  await page.getByText("Wine chemistry").waitFor();
  await assertFits();
  await press("Wine chemistry");
  await page.locator("#fit").waitFor();
  const gate = await holdFits(page, 0);
  await press("Fit");
  await reaches(page, "running");
  await press("Pause");
  await reaches(page, "paused");
  gate.allow(Infinity);
  await press("Resume");
  await page.locator("#charts svg").first().waitFor();
  await assertFits();
  const paper = await page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  assert(paper.match(/\d+/g).every((level) => level < 40));
});

browserTest(
  "every example fits and is drawn, and every option has a labelled field",
  async (browser, server) => {
    await using page = await openPage(browser, server.url);
    for (const { title, method } of examples) {
      await page.getByText(title).click();
      await page.locator("#chooser").waitFor({ state: "hidden" });
      await page.click("#fit");
      await reaches(page, "converged");
      await page.locator("#charts svg").first().waitFor();
      const heading = await page.textContent("#monitor-title");
      assert(
        method === "auto" ? heading !== "Fit of auto" : heading === `Fit of ${method}`,
        heading,
      );
      await page.getByRole("button", { name: "Change data" }).click();
    }
    const { methods } = await (await fetch(`${server.url}/v1/methods`)).json();
    for (const { name, options } of methods) {
      await page.selectOption("#method", name);
      const labelled = await page.$$eval(
        "#main-fields label, #more-fields label",
        (labels) => labels.map((label) => label.control.id.replace("field-", "")),
      );
      assert.deepEqual(labelled.sort(), Object.keys(options.properties).sort());
    }
  },
);

browserTest(
  "mounted under a path, the page starts with auto and fits the selected columns",
  async (browser, server) => {
    const proxy = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
      const { pathname } = new URL(request.url);
      if (!pathname.startsWith("/tools/fit/")) return new Response("", { status: 404 });
      return fetch(new Request(server.url + pathname.slice("/tools/fit".length), request));
    });
    try {
      await using page = await openPage(browser, `http://127.0.0.1:${proxy.addr.port}/tools/fit/`);
      await chooseFile(page, "wine.csv", WINE);
      await fillIn(page, { transform: "log", select: "*ph*" });
      await page.keyboard.press("Enter");
      assert.equal(await page.inputValue("#method"), "auto");
      await fillIn(page, { select: "flavanoids" });
      await page.keyboard.press("Enter");
      assert.deepEqual([
        await page.isChecked('[aria-label="Use total_phenols"]'),
        await page.isChecked('[aria-label="Use ash"]'),
      ], [true, false]);
      await page.click("#fit");
      const command = await page.textContent("#charts pre");
      assert(
        command.includes("--select '*ph*,flavanoids'") && command.includes("--transform log"),
        command,
      );
    } finally {
      await proxy.shutdown();
    }
  },
);

browserTest("a report fits a phone, with its figures' text at full size", async (browser) => {
  const page = await browser.newPage({ viewport: { width: 375, height: 700 } });
  await page.setContent(report(local, { file: "wine.csv" }));
  const scales = await page.$$eval(
    ".narrow > svg",
    (figures) =>
      figures.map((svg) => svg.getBoundingClientRect().width / svg.viewBox.baseVal.width),
  );
  assert(scales.length > 5 && scales.every((scale) => scale > 0.95 && scale < 1.1), `${scales}`);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 375);
  assert.equal(await page.locator(".wide:visible").count(), 0);
  await page.close();
});

browserTest("levels turn worded answers into numbers", async (browser, server) => {
  await using page = await openPage(browser, server.url);
  await chooseFile(page, "survey.csv", "a,b,c\n1,meh,wow\n2,wow,meh\n4,bah,bah\n3,meh,wow\n");
  await fillIn(page, { levels: "bah, meh, wow" });
  await page.keyboard.press("Tab");
  await page.getByText("4 rows · 3 numeric columns").waitFor();
});
