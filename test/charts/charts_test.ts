import assert from "node:assert/strict";
import { DOMParser, parseHTML } from "linkedom";
import { layoutOf } from "../../src/model/prose/layout.ts";
import { figuresOf } from "../../src/charts/figures.ts";
import { reportHtml } from "../../src/charts/report.ts";
import { CHART_CSS } from "../../src/charts/style.ts";
import { sentencesOf } from "../../src/model/prose/sentences.ts";
import { contributionsOf } from "../../src/charts/contributions.ts";
import { filesOf } from "../../src/charts/files.ts";
import { CITATIONS } from "../../src/charts/methods.ts";
import { rocOf } from "../../src/charts/predictions.ts";
import { ellipseOf } from "../../src/charts/scatter.ts";
import { range } from "../../src/linalg/vector.ts";
import { methods } from "../../src/methods/registry.ts";
import { fit } from "../../src/mod.ts";
import { groupsOf } from "../../src/model/loadings.ts";
import { report } from "../../src/report.ts";
import { VERSION } from "../../src/version.ts";
import { assertClose } from "../support/checks.ts";
import { dataPath, loadTable, normalRows } from "../support/data.ts";
import { quickFit } from "../support/fits.ts";

/** The figures by id, each checked for what would spoil it on any page. */
function drawn(result, options = {}) {
  const figures = figuresOf(result, options);
  for (const { id, svg, title, caption } of figures) {
    assert.doesNotMatch(svg + title + caption, /NaN|Infinity|undefined|<style| style="/, id);
    for (const [, name] of svg.matchAll(/var\((.*?)\)/g)) {
      assert(CHART_CSS.includes(`${name}:`), name);
    }
  }
  assert.equal(new Set(figures.map(({ id }) => id)).size, figures.length);
  return Object.fromEntries(figures.map((figure) => {
    const svg = parseHTML(`<html>${figure.svg}</html>`).document;
    const all = (selector) => [...svg.querySelectorAll(selector)];
    return [figure.id, { ...figure, all, texts: all("text").map((node) => node.textContent) }];
  }));
}

/** A result with these components, over variables named a, b, c and so on unless told otherwise. */
function resultOf(components, { names, ...more } = {}) {
  const variables = names ?? components[0].map((_, j) => String.fromCharCode(97 + j));
  return {
    format: 1,
    method: "fgspca",
    options: {},
    warnings: [],
    variables,
    loadings: variables.map((_, j) => components.map((values) => values[j])),
    groups: components.map((values) => groupsOf(Float64Array.from(values), variables)),
    ...more,
  };
}

const named = (p, name) => range(p).map(name);

for (const { name } of methods) {
  Deno.test(`${name} gets the figures that suit it`, async () => {
    const { result } = await quickFit(name), figures = drawn(result, { width: 340 });
    const expected = [
      ...result.coefficients ? ["coefficients", "predicted", "residuals"] : [],
      ...result.loadings ? ["loadings", "scores", "outliers"] : [],
      ...result.loadings?.[0].length > 1 ? ["variance"] : [],
      ...result.rank ? ["scree"] : [],
      ...result.tuning ? ["tuning"] : [],
      ...result.trace?.steps.length > 2 ? ["convergence"] : [],
    ];
    for (const id of expected) assert(figures[id], `no ${id} among ${Object.keys(figures)}`);
    // Text that became variables no longer labels the rows.
    if (!result.categories) assert.match((figures.scores ?? figures.predicted).title, /, by kind$/);
    const sentences = (result.loadings?.[0].length ?? 0) + Number("coefficients" in result);
    assert.equal(sentencesOf(result).length, sentences);
    assert(CITATIONS[result.method], `${result.method} has no citation`);
  });
}

Deno.test("a sentence says what each component is", () => {
  const result = resultOf([
    [0.5, 0.5, 0.5, 0.5, 0],
    [0.6, 0, 0, 0, -0.8],
    [0, 0, 1, 0, 0],
    [0.1, 0.98, 0.1, -0.1, 0.1],
    [0, 0, 0, 0, 0],
  ], { adjustedVariance: [0.4, 0.25, 0.1, 0.0001, 0] });
  assert.deepEqual(sentencesOf(result), [
    "PC1 (40.0% of the variance) rises equally with a, b, c and d.",
    "PC2 (25.0% of the variance) contrasts a with e.",
    "PC3 (10.0% of the variance) is just the variable c.",
    "PC4 (under 0.1% of the variance) rises mainly with b; it uses all 5 variables, with 2 distinct weights.",
    "PC5 is empty: the penalties leave no variable in it.",
  ]);
  assert.deepEqual(sentencesOf(resultOf([[0.8, 0.6]], { names: ["mass, kg", "age"] })), [
    "PC1 rises with “mass, kg” and age.",
  ]);
  const bump = named(100, (j) => j >= 10 && j < 20 ? 0.3 : 0);
  assert.deepEqual(
    sentencesOf(resultOf([bump], { names: named(100, (j) => `nm${900 + 2 * j}`) })),
    [
      "PC1 rises equally with nm920–nm938; it uses 10 of the 100 variables.",
    ],
  );
});

Deno.test("the heat map marks groups with letters and leaves zeros blank", () => {
  const { loadings } = drawn(resultOf([[0.6, 0.6, -0.4, 0], [0, 0.1, 0.7, 0.7]]));
  const cells = loadings.texts.filter((text) => /\d\.\d/.test(text));
  assert.deepEqual(cells, ["0.600 a", "0.600 a", "−0.400", "0.100", "0.700 a", "0.700 a"]);
});

Deno.test("bars are as long as the coefficients on the fitted scale", () => {
  const fields = { loadings: undefined, groups: [], coefficients: [1, -3], scales: [6, 1] };
  const { coefficients } = drawn(resultOf([[0, 0]], fields));
  const [first, second] = coefficients.all("rect").map((bar) => Number(bar.getAttribute("width")));
  assert(Math.abs(first / second - 2) < 0.01);
});

Deno.test("options, or else names, say how variables lie", () => {
  const kind = (variables, options = {}) => layoutOf({ variables, options }).kind;
  const genes = named(64, (j) => `gene${j + 1}`), structure = { type: "chain", order: 2 };
  assert.equal(kind(genes), "list");
  assert.equal(kind(genes, { graph: "chain" }), "chain");
  assert.equal(kind(genes, { graph: "8x8" }), "grid");
  assert.equal(kind(genes, { graph: [["gene1", "gene2"]] }), "list");
  assert.equal(kind(genes, { structure, smoothness: [0, 3] }), "chain");
  assert.equal(kind(genes, { structure, smoothness: 0 }), "list");
  assert.equal(kind(genes, { structure: { type: "grid", rows: 4, columns: 16 } }), "grid");
  assert.equal(kind(loadTable("gasoline.csv").columns.slice(1)), "chain");
  assert.equal(kind(loadTable("digits.csv").columns.slice(0, 64)), "grid");
  assert.equal(kind(named(64, (j) => `rs${j * j * 37 + 5}`)), "list");
});

Deno.test("an image puts each variable in its row and column", () => {
  const result = resultOf([named(12, (j) => j === 6 ? 1 : 0)], { options: { graph: "3x4" } });
  const paths = drawn(result)["loadings-overview"].all('svg svg path[fill*="positive"]');
  assert.deepEqual(paths.map((path) => path.getAttribute("d")), ["M2 1h1v1h-1z"]);
  const patch = named(36, (j) => j >= 18 && j % 6 < 4 ? (j === 30 ? 0.6 : 0.5) : 0);
  const [sentence] = sentencesOf(
    resultOf([patch], { names: named(36, String), options: { graph: "6x6" } }),
  );
  assert.match(sentence, /12 cells \(strongest at the bottom left\)/);
});

Deno.test("10,000 variables stay small and legible, and lose no lone spike", () => {
  const components = normalRows(3, 10_000).map((row) => row.map((x) => x / 1000));
  components[1][7777] = 0.9;
  const names = named(10_000, (j) => `g${j}`);
  for (const graph of [undefined, "chain", "100x100", "10x10x100"]) {
    const figures = drawn(resultOf(components, { names, options: { graph } }));
    for (const { id, svg, all, texts } of Object.values(figures)) {
      assert(svg.length < 400_000 && all("*").length < 600 && texts.length < 120, `${graph} ${id}`);
    }
    if (!graph) assert(figures.loadings.texts.includes("g7777"));
    if (graph?.includes("x")) continue;
    // The spike sets the scale, so without it the curve would be flat.
    const alone = drawn(resultOf([components[1]], { names, options: { graph } }));
    const heights = alone["loadings-overview"].all("path").map((path) => {
      const ys = [...path.getAttribute("d").matchAll(/,(-?[\d.]+)/g)].map(([, y]) => Number(y));
      return Math.max(...ys) - Math.min(...ys);
    });
    assert(Math.max(...heights) > 60);
  }
});

Deno.test("each panel has its own scale, with round ticks", () => {
  const components = [
    named(100, (j) => j === 7 ? 0.98 : 0),
    named(100, (j) => j % 2 ? 0.013 : -0.027),
  ];
  const { texts } =
    drawn(resultOf(components, { names: named(100, (j) => `g${j}`) }))["loadings-overview"];
  assert.deepEqual(texts.filter((text) => text.includes(".")), ["0.9", "−0.02", "0.01"]);
});

Deno.test("one large group does not crowd the others out of the largest loadings", () => {
  const values = named(100, (j) => j < 60 ? 0.11 : j < 90 ? -0.1 : 0);
  const { texts } = drawn(resultOf([values], { names: named(100, (j) => `g${j}`) })).loadings;
  assert.deepEqual(texts.filter((text) => text[0] === "g").join(), "g0,g1,g2,g3,g60,g61,g62,g63");
});

Deno.test("the totals of a fit and of ordinary PCA stand above one another", () => {
  const shares = { adjustedVariance: [0.3, 0.2], pcaVariance: [0.4, 0.2] };
  const dots = drawn(resultOf([[1, 0], [0, 1]], shares)).variance.all("circle");
  const [first, second, ...ordinary] = dots.map((dot) => dot.getAttribute("cx"));
  assert.deepEqual(ordinary, [first, second]);
});

Deno.test("names of kinds that would overlap are left to the legend", () => {
  const scores = named(100, (i) => [[0, 0, 1, 2, 3][i % 5], i % 5 > 1 ? 1 : 0]);
  const labels = [{ name: "kind", values: named(100, (i) => "VWXYZ"[i % 5]) }];
  const names = drawn(resultOf([[1, 0], [0, 1]], { scores }), { labels }).scores
    .all('[font-weight="bold"] text');
  assert.equal(names.map((name) => name.textContent).join(""), "VXYZ");
});

Deno.test("scores are coloured by kinds and by quantities, but not by identifiers", async () => {
  const result = await fit(normalRows(60, 3), { method: "pca", components: 2 });
  const labels = [
    { name: "id", values: named(60, (i) => `sample ${i}`) },
    { name: "serial", values: named(60, (i) => 100 + i) },
    { name: "dose", values: named(60, (i) => i === 0 ? NaN : (i * 7) % 60 / 4) },
    { name: "digit", values: named(60, (i) => i % 3) },
  ];
  const figures = drawn(result, { labels });
  assert.deepEqual(
    Object.values(figures).map(({ title }) => title).filter((title) => title.startsWith("Scores")),
    ["Scores, by digit", "Scores, by dose"],
  );
  const fills = new Map(
    figures.scores.all("path > title").map((title) => [
      title.textContent,
      title.parentNode.getAttribute("fill"),
    ]),
  );
  for (const i of range(60)) assert.equal(fills.get(`sample ${i}`), `var(--chart-kind-${i % 3})`);
  assert(figures["scores-2"].texts.includes("missing"));
});

Deno.test("a sample of many rows keeps the outlier, and says that it is a sample", () => {
  const scores = normalRows(50_000, 2).with(31_234, [500, 0]);
  const figure = drawn(resultOf([[1, 0], [0, 1]], { scores })).scores;
  const xs = figure.all("circle").map((dot) => Number(dot.getAttribute("cx")));
  assert(xs.length < 3100 && xs.filter((x) => x > 700).length === 1);
  assert.match(figure.caption, /of the 50,000 rows/);
});

Deno.test("an identity fit is drawn as a spectrum, with its peak", async () => {
  const rows = normalRows(300, 1).map((
    [e],
    i,
  ) => [800 + i / 2, 5 + 0.1 * e + (i === 101 ? 40 : 0)]);
  const options = { method: "nnfsg", identity: true, target: "intensity" };
  const result = await fit({ rows, columns: ["mz", "intensity"] }, options);
  assert(drawn(result).spectrum.texts.includes("850.5"));
  assert.match(sentencesOf(result)[0], /1 peak above that at 850.5\.$/);
});

Deno.test("the smallest and the emptiest results are drawn too", async () => {
  const nothing = { method: "nnfsg", target: "V2", sparsity: 1e6, grouping: 0, penalty: "lasso" };
  const results = [
    await fit([[1], [2]], { method: "pca" }),
    await fit({ covariance: [[1, 0.9], [0.9, 1]] }, { method: "pca", components: 2 }),
    await fit(normalRows(30, 20), { method: "pca", components: 20 }),
    await fit(normalRows(9, 3).map((row) => row.map((x) => x * 1e-30)), { method: "pca" }),
    await fit(normalRows(9, 2), nothing),
    resultOf([[0, 0], [0, 0]], { scores: [[0, 0], [0, 0]], adjustedVariance: [0, 0] }),
  ];
  for (const result of results) {
    assert(Object.keys(drawn(result)).length > 0);
    assert.doesNotMatch(reportHtml(result), /NaN|undefined/);
  }
});

Deno.test("the report needs nothing from outside, and users' text stays text", async () => {
  const evil = (n) => `</title></svg><img src=x onerror=a${n}>"'&lt;\u202e\x01.`;
  const columns = [evil(1), evil(2), evil(3), evil(4)];
  const rows = normalRows(20, 2).map(([u, v], i) => [u, v, u + v, evil(5 + i % 2)]);
  const result = await fit({ rows, columns }, { method: "nnfsg", target: evil(3) });
  const html = reportHtml(result, { origin: { files: [evil(0)] } }),
    page = parseHTML(html).document;
  assert.equal(page.querySelectorAll("img, script, [onerror], [src], [style]").length, 0);
  assert.deepEqual([...page.querySelectorAll("[href]")].map((e) => e.getAttribute("href")), [
    "data:,",
  ]);
  assert(page.querySelector("h1").textContent.startsWith(evil(0).slice(0, -3)));
  assert(!html.includes("\u202e") && !html.includes("\x01") && !/url\(|@import/.test(html));
  assert.equal(html, reportHtml(result, { origin: { files: [evil(0)] } }));
});

Deno.test("+w and −w are one group, which reads as these less those", () => {
  const result = resultOf([[0.5, -0.5, 0.5, -0.5, 0]]);
  assert.deepEqual(sentencesOf(result), ["PC1 is a and c, less b and d, all weighted equally."]);
  assert.match(reportHtml(result), /<td>±0.5<\/td><td>4<\/td><td>a, c, less b, d<\/td>/);
});

Deno.test("an ellipse holds the share of a normal cloud that it says", () => {
  const rows = normalRows(4000, 2),
    x = rows.map(([u]) => 5 + 3 * u),
    y = rows.map(([u, v]) => 2 * u + v);
  for (const share of [0.5, 0.95]) {
    const { outline } = ellipseOf(x, y, share);
    const inside = (i) =>
      outline.every((a, at) => {
        const b = outline[(at + 1) % outline.length];
        return (b.x - a.x) * (y[i] - a.y) > (b.y - a.y) * (x[i] - a.x);
      });
    assert(Math.abs(range(4000).filter(inside).length / 4000 - share) < 0.015);
  }
});

Deno.test("a biplot's angles are true, and equal weights share an arrow", () => {
  const scores = [[2, 0], [-2, 0], [0, 2], [0, -2]];
  const { all } = drawn(resultOf([[0.6, 0.6, 0.5, 0], [0, 0, 0.5, 0.8]], { scores })).biplot;
  const angles = all("path").flatMap((path) => {
    const [, ...ends] = /^M([\d.]+),([\d.]+)L([\d.]+),([\d.]+)M/.exec(path.getAttribute("d")) ?? [];
    return ends.length > 0
      ? Math.round(Math.atan2(ends[1] - ends[3], ends[2] - ends[0]) * 180 / Math.PI)
      : [];
  });
  assert.deepEqual(angles, [90, 45, 0]);
  assert.deepEqual(all("tspan").map((line) => line.textContent), ["a", "b"]);
});

Deno.test("with every component, a variable's contribution is its share of the variance", async () => {
  const result = await fit([[3, 1, 0], [-3, -1, 0], [0, 1, 2], [0, -1, -2]], {
    method: "pca",
    components: 2,
  });
  assertClose(contributionsOf(result).map(([a, b]) => a + b), [18 / 30, 4 / 30, 8 / 30]);
});

Deno.test("the area under the ROC curve is the share of pairs in order, with ties as halves", () => {
  const rows = normalRows(80, 2), guess = rows.map(([u]) => Math.round(2 * u));
  const y = rows.map(([u, v]) => Number(u + v > 0));
  const pairs = range(80).flatMap((i) =>
    range(80).filter((j) => y[i] > y[j]).map((j) => (1 + Math.sign(guess[i] - guess[j])) / 2)
  );
  assertClose(rocOf(y, guess).area, pairs.reduce((a, b) => a + b) / pairs.length);
});

Deno.test("a regression is drawn by its held-out predictions, and probabilities by calibration", () => {
  const regression = {
    loadings: undefined,
    groups: [],
    coefficients: [1],
    options: { target: "y" },
  };
  const heldOut = { error: 1, standardError: 0.1, explained: 0.2, predictions: [null, 3, 2, 1] };
  const fields = { ...regression, observed: [0, 1, 2, 3], fitted: [0, 1, 2, 3], heldOut };
  const { predicted } = drawn(resultOf([[0]], fields));
  assert.match(predicted.title, /^Held-out/);
  const points = predicted.all("circle").map((dot) =>
    ["cx", "cy"].map((at) => +dot.getAttribute(at))
  )
    .sort(([a], [b]) => a - b);
  assert(points.length === 3 && points[0][1] < points[1][1] && points[1][1] < points[2][1]);

  const options = { target: "sick", family: "bernoulli" }, classes = ["no", "yes"];
  const odds = {
    ...regression,
    options,
    classes,
    observed: [0, 1, 0, 1],
    fitted: [0.1, 0.4, 0.6, 0.9],
  };
  const figures = drawn(resultOf([[0]], odds));
  assert(figures.predicted.texts.includes("Share where sick is yes"));
  assert.match(figures.roc.caption, /is 0.750/);
  assert.match(
    sentencesOf(resultOf([[0]], odds))[0],
    /^The probability that sick is yes rises with a/,
  );
});

Deno.test("stability is drawn for the weights in use and for those that most refits add", () => {
  const column = (values) => values.map((value) => [value]);
  const stability = {
    resamples: 50,
    selected: column([1, 0.4, 0.7, 0.1]),
    lower: column([0.7, 0, 0, 0]),
    upper: column([0.9, 0.7, 0.5, 0.1]),
    groups: [[1, 0.4]],
  };
  const figures = drawn(resultOf([[0.8, 0.6, 0, 0]], { stability }));
  assert.deepEqual(figures.stability.texts.filter((text) => /%$|^[a-d]$/.test(text)), [
    "a",
    "b",
    "c",
    "100%",
    "40%",
    "70%",
  ]);
  assert.deepEqual(figures.loadings.texts.filter((text) => text.includes("?")), ["0.6 ?"]);
});

Deno.test("each figure is a file that stands alone", async () => {
  const result = await fit(loadTable("wine.csv"), { method: "pca", scale: true });
  const files = [...filesOf(result)].filter(({ name }) => name.endsWith(".svg"));
  assert.deepEqual(files.map(({ name }) => name), figuresOf(result).map(({ id }) => `${id}.svg`));
  for (const { name, text } of files) {
    assert.doesNotMatch(text, /var\(|currentColor|undefined/, name);
    const svg = new DOMParser().parseFromString(text, "image/svg+xml").querySelector("svg");
    assert.equal(svg.getAttribute("xmlns"), "http://www.w3.org/2000/svg");
  }
});

Deno.test("report draws a model of release 1.0.0, trimmed or not, and refuses a damaged one", () => {
  const model = JSON.parse(Deno.readTextFileSync(dataPath("models/fgspca.json")));
  const html = report(model, { file: "my wine.csv" }),
    text = parseHTML(html).document.body.textContent;
  for (
    const part of [`sparsefit ${VERSION}`, "Jiang", "sparsefit fit 'my wine.csv' --method fgspca"]
  ) {
    assert(text.includes(part), part);
  }
  const { format, method, variables, loadings } = model;
  assert.match(report({ format, method, variables, loadings }), /id="loadings"/);
  for (const damaged of [null, { ...model, loadings: [[1]] }, { ...model, scores: 7 }]) {
    assert.throws(() => report(damaged), { code: "invalid_model" });
  }
});

Deno.test("unscaled coefficients are ranked by their effect, not by their units", () => {
  const fields = {
    loadings: undefined,
    groups: [],
    coefficients: [50, 0.2],
    deviations: [0.01, 100],
  };
  const result = resultOf([[0, 0]], { ...fields, options: { target: "y" } });
  assert.match(sentencesOf(result)[0], /^The prediction of y rises mainly with b;/);
  const { contributions, coefficients } = drawn(result);
  assert.deepEqual(contributions.texts.slice(-2), ["20", "0.5"]);
  assert.deepEqual(coefficients.texts.slice(-2), ["50", "0.2"]);
});
