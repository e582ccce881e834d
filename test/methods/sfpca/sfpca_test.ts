import assert from "node:assert/strict";
import { threeSignals } from "../../../bench/designs/sfpca.ts";
import { fromRows, toRows } from "../../../src/linalg/matrix.ts";
import { optionsFromText } from "../../../src/methods/option_text.ts";
import { parseOptions } from "../../../src/methods/registry.ts";
import { scoring } from "../../../src/methods/sfpca/scoring.ts";
import { fitEvents } from "../../../src/mod.ts";
import { complete } from "../../../src/work.ts";
import { assertClose, assertRefused, assertResumes, warningCodes } from "../../support/checks.ts";
import { extraData, loadTable, normalRows } from "../../support/data.ts";
import {
  bumps,
  centred,
  chainOmega,
  col,
  inner,
  onConstraint,
  sfpca,
  smoothing,
  times,
  unit,
} from "./support.ts";

const rows = bumps(18, 24), fixed = { components: 2, sparsity: 1.5, smoothness: 3 };
const allFour = { rowSparsity: "auto", rowSmoothness: "auto" };
const share = (x, test) => x.filter(test).length / x.length;

Deno.test("tuning finds the supports and shapes of the paper's simulation", async () => {
  const rates = [];
  for (const seed of [1, 2, 3]) {
    const { rows, v } = threeSignals(100, seed),
      { loadings } = await sfpca(rows, { components: 3 });
    for (const truth of v.map((x) => [...x])) {
      const [x] = [0, 1, 2].map((c) => col(loadings, c))
        .sort((a, b) => Math.abs(inner(b, truth)) - Math.abs(inner(a, truth)));
      const kept = (active) => share(x.filter((_, j) => (truth[j] !== 0) === active), Boolean);
      rates.push([kept(true), kept(false), Math.abs(inner(x, truth))]);
    }
  }
  const [found, wrong, cosine] = [0, 1, 2].map((i) => col(rates, i).reduce((a, b) => a + b) / 9);
  assert(found >= 0.84 && wrong <= 0.05 && cosine > 0.9, `${found} ${wrong} ${cosine}`);
});

Deno.test("tuning leaves a clean signal as it is, and rough loadings rough", async () => {
  const [v] = normalRows(1, 30, 4), length = Math.hypot(...v);
  const table = normalRows(40, 30).map((row, i) => row.map((x, j) => 0.01 * x + (i - 20) * v[j]));
  const { loadings, options } = await sfpca(table, { components: 1 });
  assert.equal(options.smoothness, 0);
  assertClose(Math.abs(inner(col(loadings), v)) / length, 1, 1e-6);
});

Deno.test("the resolved options repeat a tuned fit, whatever the data's units", async () => {
  const tuned = await sfpca(rows, { components: 2, ...allFour });
  const again = await sfpca(rows, tuned.options);
  assert.deepEqual([again.loadings, again.tuning], [tuned.loadings, undefined]);
  const { candidates, choice } = tuned.tuning;
  assert.equal(candidates.filter(({ details }) => details.chosen).length, 6);
  assert.equal(choice.values.sparsity, tuned.options.sparsity[0]);
  for (const factor of [1e-3, 1e3]) {
    const scaled = await sfpca(rows.map((row) => row.map((x) => factor * x)), {
      components: 2,
      ...allFour,
    });
    assertClose(scaled.loadings, tuned.loadings, 1e-6);
  }
});

Deno.test("a grid is tried in full, and a candidate that leaves nothing never wins", async () => {
  const grid = { sparsity: [1000, 0.5, 2], smoothness: [0, 10] };
  const { tuning, options } = await sfpca(rows, { components: 1, grid });
  const tried = (name, ofOne) =>
    tuning.candidates.filter(({ details }) => ofOne === "component" in details)
      .map(({ values }) => values[name]).sort((a, b) => a - b);
  assert.deepEqual([tried("sparsity", true), tried("smoothness", false)], [[0.5, 2, 1000], [
    0,
    10,
  ]]);
  assert.equal(tuning.candidates.find(({ values }) => values.sparsity === 1000).score, null);
  assert(options.sparsity < 1000);
});

Deno.test("a start replaces the singular vectors", async () => {
  const first = await sfpca(rows, fixed), second = first.loadings.map((row) => [row[1]]);
  const options = { sparsity: 5, smoothness: 1, start: { loadings: second } };
  assert(inner(col((await sfpca(rows, options)).loadings), col(second)) > 0.9);
  assertClose((await sfpca(rows, { ...fixed, start: first })).loadings, first.loadings, 1e-5);
});

Deno.test("fusion ties neighbouring copies of a column exactly", async () => {
  const doubled = rows.map((row) => row.flatMap((x) => [x, x]));
  const options = { components: 2, penalty: "fused", sparsity: 0.3, smoothness: 0 };
  const { loadings } = await sfpca(doubled, options);
  for (let j = 0; j < 48; j += 2) assert.deepEqual(loadings[j], loadings[j + 1]);
});

Deno.test("a large table, which is read in place, is fitted as a small one is", async () => {
  const small = bumps(18, 27).map((row) => row.map((x, j) => 1e3 + x * (1 + j))), copies = 2100;
  const options = { components: 2, scale: true, smoothness: 2, tolerance: 1e-9 };
  const large = await sfpca(Array(copies).fill(small).flat(), {
    ...options,
    sparsity: Math.sqrt((18 * copies - 1) / 17),
  });
  assertClose(large.loadings, (await sfpca(small, { ...options, sparsity: 1 })).loadings, 1e-7);
});

Deno.test("every path resumes exactly", async () => {
  const coordinates = normalRows(18, 2);
  const paths = [
    { components: 2, ...allFour, rowStructure: { coordinates }, deflation: "projection" },
    { ...fixed, penalty: "fused", structure: "4x6", nonNegative: true, deflation: "schur" },
    { components: 1, penalty: "group", groups: 4, rowPenalty: "scad", rowSparsity: 1 },
    { ...fixed, sparsity: [1, 1000] },
  ];
  for (const options of paths) await assertResumes(rows, { method: "sfpca", ...options });
});

Deno.test("a solve that spans steps resumes, from a token that does not hold the table", async () => {
  const options = {
    method: "sfpca",
    components: 2,
    sparsity: 1.5,
    smoothness: 1e6,
    tolerance: 1e-3,
  };
  const { longest } = await assertResumes(bumps(60, 6000, 1, 1), options, { chunks: 5 });
  assert(longest < 8 * 30 * 6060, `${longest}`);
});

Deno.test("a vanished component comes with the largest useful sparsity", async () => {
  const cases = [
    ["sparsity", {}],
    ["sparsity", { penalty: "fused", rowSmoothness: 2 }],
    ["sparsity", { penalty: "group", groups: 6, nonNegative: true }],
    ["rowSparsity", {}],
  ];
  for (const [name, more] of cases) {
    const at = (value) => sfpca(rows, { ...fixed, components: 1, ...more, [name]: value });
    const { warnings, loadings, scores, objective } = await at(1e9);
    assert([loadings, scores, objective].flat(2).every((x) => x === 0));
    const limit = Number(new RegExp(`useful ${name} is ([\\d.]+)`).exec(warnings[0].message)[1]);
    assert.deepEqual(warningCodes(await at(limit)), []);
    assert.deepEqual(warningCodes(await at(1.02 * limit)), ["empty_component"]);
  }
  const longest = Math.max(...centred(rows).transpose().to2DArray().map((x) => Math.hypot(...x)));
  const { warnings } = await sfpca(rows, { ...fixed, sparsity: [50, 1] });
  assertClose(Number(/is ([\d.]+)/.exec(warnings[0].message)[1]) / longest, 1, 0.01);
});

Deno.test("the training rows score as they were fitted, under every deflation", async () => {
  for (const deflation of ["hotelling", "projection", "schur"]) {
    const model = await sfpca(rows, { components: 4, sparsity: 0.5, smoothness: 9, deflation });
    const scores = complete(scoring.score(model, fromRows(centred(rows).to2DArray())));
    assertClose(toRows(scores), model.scores, 1e-5, deflation);
    assert.equal(scoring.fault(model), undefined);
    assert.match(scoring.fault({ ...model, overlaps: [[0]] }), /overlaps/);
  }
});

Deno.test("structures can be typed, and come back in full", async () => {
  const chain = { type: "chain", order: 2 };
  const spellings = {
    "chain": chain,
    "4x6": { type: "grid", order: 2, rows: 4, columns: 6 },
    "2x3x4": { type: "grid", order: 2, rows: 3, columns: 4, layers: 2 },
    "period=8,order=4": { ...chain, order: 4, breaks: [8, 16] },
    "breaks=10": { ...chain, breaks: [10] },
    '[["a",2,0.5],[2,3]]': { type: "graph", edges: [["a", 2, 0.5], [2, 3]] },
  };
  const columns = [..."abcdefghijklmnopqrstuvwx"];
  for (const [text, structure] of Object.entries(spellings)) {
    const typed = await optionsFromText([["method", "sfpca"], ["structure", text]]);
    const result = await sfpca({ rows, columns }, { ...fixed, ...typed });
    assert.deepEqual(result.options.structure, structure);
    assert.deepEqual(await sfpca({ rows, columns }, result.options), result);
  }
});

Deno.test("dropped rows leave gaps in a chain of rows", async () => {
  const gappy = rows.map((row, i) => i === 2 ? row.with(0, null) : row);
  const options = { ...fixed, missing: "drop", rowSmoothness: 1, rowStructure: { period: 9 } };
  const result = await sfpca(gappy, options), { positions, breaks } = result.options.rowStructure;
  assert.deepEqual([positions.slice(0, 4), breaks], [[1, 2, 4, 5], [8]]);
  assert.deepEqual(await sfpca(gappy, result.options), result);
});

Deno.test("what does not match the table is refused, with both sizes", async () => {
  const mistakes = [
    [{ structure: "8x8" }, /structure has 64 cells, but the fit has 24 variables/],
    [{ rowStructure: "4x6" }, /rowStructure has 24 cells, but the fit has 18 rows/],
    [{ structure: { positions: [1, 2] } }, /2 positions.*24 variables/],
    [{ structure: { coordinates: [[1], [2]] } }, /2 points.*24 variables/],
    [{ structure: { period: 5 } }, /period of 5.*24 variables/],
    [{ structure: { breaks: [24] } }, /after 24.*24 variables/],
    [{ structure: [[1, 25]] }, /variable 25.*24 variables/],
    [{ structure: { positions: rows[0] } }, /keep rising/],
    [{ structure: { rows: 4, period: 6 } }, /mixes/],
    [{ structure: "ring" }, /chain, a grid/],
    [{ penalty: "group" }, /needs groups/],
    [{ penalty: "group", groups: ["a", "b"] }, /2 labels.*24 variables/],
    [{ groups: 4 }, /penalty to be "group"/],
    [{ smoothness: 1e30 }, /at most/],
    [{ smoothness: [1, 2, 3] }, /3 components/],
    [{ grid: { sparsity: [1] } }, /both a value and a grid/],
  ];
  for (const [options, message] of mistakes) {
    await assertRefused(sfpca(rows, { ...fixed, ...options }), "invalid_option", message);
  }
});

Deno.test("tiny and degenerate tables give sensible fits", async () => {
  const a = [[2, 2, 0], [-2, -2, 0], [0, 0, 1], [0, 0, -1]], h = Math.SQRT1_2;
  for (const table of [a, a.toReversed(), a.map((row) => row.map((x) => -x))]) {
    const result = await sfpca(table, { components: 3, sparsity: 0, smoothness: 0 });
    assertClose(result.loadings, [[h, 0], [h, 0], [0, 1]]);
    assert.deepEqual(warningCodes(result), ["fewer_components"]);
  }
  const constant = await sfpca([[1, 5, 2], [2, 5, 1], [4, 5, 7]], { scale: true, components: 2 });
  assert.deepEqual([warningCodes(constant), constant.loadings[1]], [["constant_columns"], [0, 0]]);
  for (const table of [[[1], [2]], [[1, 2, 3, 4, 5], [2, 0, 1, 7, 3]], a]) {
    const result = await sfpca(table, allFour);
    assert(result.converged && result.objective > 0);
  }
});

Deno.test("digits give patches: most non-zero pixels touch another of their sign", async () => {
  const options = { components: 4, structure: "8x8", ignore: ["digit"] };
  const { loadings } = await sfpca(loadTable("digits.csv"), options);
  for (const x of [0, 1, 2, 3].map((c) => col(loadings, c))) {
    const used = [...x.keys()].filter((j) => x[j]);
    const beside = (j) => [j - 8, j + 8, j % 8 ? j - 1 : -1, j % 8 < 7 ? j + 1 : -1];
    assert(used.length <= 32);
    assert(share(used, (j) => beside(j).some((l) => x[l] * x[j] > 0)) > 0.8);
  }
});

Deno.test("EEG gives five smooth, sparse time courses", { ignore: !extraData }, async () => {
  const table = loadTable("ci-only/eeg.csv");
  const { loadings } = await sfpca(table, { components: 5, structure: { period: 256 } });
  for (const x of [0, 1, 2, 3, 4].map((c) => col(loadings, c))) {
    const bends = x.map((a, j) => j % 256 > 1 ? a - 2 * x[j - 1] + x[j - 2] : 0);
    assert(inner(bends, bends) < 0.01 && x.includes(0));
  }
  // The fourth is strong at all times, and thinning it would cost held-out variance.
  assert([0, 1, 2, 4].every((c) => share(col(loadings, c), Boolean) < 0.75));
  assert(share(loadings.flat(), Boolean) < 0.6);
});

Deno.test("noisy curves get one smoothness, which another sample repeats", async () => {
  const chosen = [];
  for (const seed of [1, 2, 3, 4]) {
    const { options } = await sfpca(threeSignals(100, seed).rows, { components: 4 });
    assert.equal(new Set(options.smoothness).size, 1);
    chosen.push(options.smoothness[0]);
  }
  assert(Math.min(...chosen) >= 30 && Math.max(...chosen) <= 300, `${chosen}`);
});

Deno.test("a narrow peak among many zeros is not smoothed away", async () => {
  const peak = unit([...Array(2000).keys()].map((j) => Math.max(0, 1 - ((j - 900) / 4) ** 2)));
  const table = normalRows(40, 2000).map((row, i) => row.map((x, j) => x + (i - 20) * peak[j]));
  const { loadings } = await sfpca(table, { components: 1 });
  assert(inner(col(loadings), peak) > 0.995);
});

Deno.test("threshold drops small loadings, and the scores and objective follow", async () => {
  const options = { ...fixed, components: 1 }, whole = await sfpca(rows, options);
  const { loadings, scores, objective } = await sfpca(rows, { ...options, threshold: 0.1 });
  const least = 0.1 * Math.max(...col(whole.loadings)), a = centred(rows);
  const v = unit(col(whole.loadings).map((x) => Math.abs(x) < least ? 0 : x));
  assert(share(v, Boolean) < share(col(whole.loadings), Boolean));
  assertClose(col(loadings), v);
  assertClose(col(scores), times(a, v), 1e-8);
  const w = onConstraint(v, smoothing(chainOmega(24), 3));
  assertClose(objective, Math.hypot(...times(a, w)) - 1.5 * inner(w, w.map(Math.sign)), 1e-8);
});

Deno.test("without smoothing, columns of zeros change nothing", async () => {
  const padded = rows.map((row) => [...row, ...Array(40).fill(0)]);
  const [a, b] = await Promise.all([rows, padded].map((x) => sfpca(x, { smoothness: 0 })));
  assert.deepEqual(b.options, a.options);
  assertClose(b.loadings.slice(0, 24), a.loadings, 1e-6);
});

Deno.test("a sparse table gives the dense answer", async () => {
  const dense = normalRows(700, 400).map((row, i) =>
    row.map((x, j) => x > 1.7 || (i % 9 < 2 && Math.abs(j - 90 - 200 * (i % 9)) < 9) ? x + 3 : 0)
  );
  const cells = dense.flatMap((row, i) => row.flatMap((x, j) => x ? [[i, j, x]] : []));
  const sparse = { shape: [700, 400], row: col(cells, 0), col: col(cells, 1), data: col(cells, 2) };
  const [a, b] = await Promise.all([dense, { sparse }].map((x) => sfpca(x, { components: 2 })));
  assert.deepEqual(b.options, a.options);
  assertClose(b.loadings, a.loadings, 1e-7);
});

Deno.test("the count follows the data past six, and stops at the noise", async () => {
  const table = normalRows(150, 250).map((row) =>
    row.slice(10).map((x, j) => x + 2 * row[Math.floor(j / 24)] * Math.sin(Math.PI * j / 24) ** 2)
  );
  assert.equal((await sfpca(table)).options.components, 10);
  assert.equal((await sfpca(bumps(60, 300, 1, 1))).options.components, 2);
});

Deno.test("demands count the components of any list, and the default neighbours", () => {
  const demands = (given) => {
    const { method, options } = parseOptions({ method: "sfpca", ...given });
    return method.demands({ rows: 30, names: Array(30) }, options);
  };
  for (const name of ["sparsity", "smoothness", "rowSparsity", "rowSmoothness"]) {
    assert.equal(demands({ [name]: Array(60).fill(1) }).components, 60);
  }
  assert.equal(demands({}).components, 0);
  assert.equal(demands({ rowStructure: { coordinates: normalRows(30, 10) } }).edges, 600);
});

Deno.test("a long search for neighbours takes steps, and resumes", async () => {
  const structure = { coordinates: normalRows(4000, 10), neighbors: 2 };
  const options = { method: "sfpca", components: 1, sparsity: 0, smoothness: 0.01, structure };
  const table = normalRows(3, 4000), phases = [];
  for await (const { type, phase } of fitEvents(table, options, { budget: { steps: 2 } })) {
    if (type === "progress") phases.push(phase);
  }
  assert.deepEqual([...new Set(phases)], ["finding neighbours"]);
  await assertResumes(table, { ...options, tolerance: 1e-3 }, { chunks: 2 });
});

Deno.test("tuning never leaves a weak component empty, and its options repeat the fit", async () => {
  for (const [seed, penalty] of [[1, "scad"], [11, "fused"]]) {
    const { rows } = threeSignals(30, seed);
    const tuned = await sfpca(rows, { components: 2, penalty, ...allFour });
    assert.deepEqual(warningCodes(tuned), []);
    assert.deepEqual((await sfpca(rows, tuned.options)).loadings, tuned.loadings);
  }
});
