/** What holds of every method's answer, on seeded tables. */
import assert from "node:assert/strict";
import { Random } from "../../src/linalg/random.ts";
import { methodNamed } from "../../src/methods/registry.ts";
import { fit, predict } from "../../src/mod.ts";
import { assertClose } from "../support/checks.ts";
import { normalRows } from "../support/data.ts";
import { blockRows, everyMethod } from "../support/mixed_fits.ts";

const weightsOf = (result) => result.coefficients ?? result.loadings;
const takes = ({ method }, name) => name in methodNamed(method).options.shape;
const withAuto = [...everyMethod, { method: "auto", target: "V1" }];

for (const options of withAuto.filter(({ target }) => target)) {
  Deno.test(`${options.method}: noise has no held-out R², even from a start that fits it exactly`, async () => {
    const signs = options.method === "nnfsg" ? { nonNegative: false } : {}, shares = [];
    for (let seed = 1; seed <= 3; seed++) {
      const rows = normalRows(40, 61, seed),
        asked = { ...options, components: undefined, ...signs };
      const { coefficients } = await fit(rows, { method: "pls", target: "V1", components: 30 });
      const plain = await fit(rows, asked),
        started = await fit(rows, { ...asked, start: { coefficients } });
      shares.push(plain.heldOut.explained);
      if (options.method !== "auto") assert.deepEqual(started.heldOut, plain.heldOut);
      else assert(started.heldOut.explained < 0.25, `${started.heldOut.explained}`);
    }
    assert(shares.reduce((a, b) => a + b) / shares.length < 0.1, shares.join());
  });
}

Deno.test("sgpca: on noise, tuning finds that no component helps", async () => {
  for (let seed = 1; seed <= 3; seed++) {
    const { warnings } = await fit(normalRows(60, 20, seed), {
      method: "sgpca",
      family: "gaussian",
    });
    assert(warnings.some(({ code }) => code === "no_component_helps"), `seed ${seed}`);
  }
});

for (const options of withAuto) {
  Deno.test(`${options.method}: a result's options give its model again, with or without a start`, async () => {
    for (const [seed, n, p] of [[1, 40, 9], [2, 25, 40], [3, 60, 12]]) {
      const rows = blockRows(n, p, seed),
        free = { ...options, components: undefined, scale: seed === 2 };
      const first = await fit(rows, seed === 1 ? options : free), fits = [[first, {}]];
      if (seed === 1) {
        fits.push([await fit(rows, { ...options, start: first, seed: 2 }), { start: first }]);
      }
      for (const [result, more] of fits) {
        const again = await fit(rows, { ...result.options, ...more });
        assert.equal(again.tuning, undefined);
        assertClose(weightsOf(again), weightsOf(result), 1e-6, `seed ${seed}`);
        const zeros = (found) => weightsOf(found).flat().map((weight) => weight === 0);
        assert.deepEqual(zeros(again), zeros(result));
      }
    }
  });
}

/** Options under which a column of zeros leaves the objective as it was. */
function unlinked(options) {
  return {
    ...options,
    ...takes(options, "tau") && { grouping: 0 },
    ...takes(options, "smoothness") && { smoothness: 0 },
    ...takes(options, "variableShare") && { variableShare: 1, loadingShare: 1 },
  };
}

for (const options of everyMethod.map(unlinked)) {
  Deno.test(`${options.method}: columns of zeros change nothing else, however many there are`, async () => {
    for (const [p, zeros] of [[9, 1], [14, 130]]) {
      const rows = blockRows(30, p, p), plain = await fit(rows, options);
      const padded = await fit(rows.map((row) => [...row, ...new Array(zeros).fill(0)]), options);
      const count = plain.variables.length;
      assertClose(weightsOf(padded).slice(0, count), weightsOf(plain), 1e-4, `${zeros} zeros`);
      assert(weightsOf(padded).slice(count).flat().every((weight) => weight === 0));
    }
  });
}

Deno.test("spca: from any start, no swap of one variable gains variance", async () => {
  const p = 7,
    largest = ([a, b], s) => (s[a][a] + s[b][b]) / 2 + Math.hypot((s[a][a] - s[b][b]) / 2, s[a][b]);
  for (let seed = 1; seed <= 12; seed++) {
    const random = Random.stream(seed, 1), rows = normalRows(5, p, seed);
    // Some variables are independent of the rest, so that they gain nothing alone.
    const s = rows[0].map((_, a) =>
      rows[0].map((_, b) =>
        a !== b && Math.min(a, b) < 2 ? 0 : rows.reduce((total, row) => total + row[a] * row[b], 0)
      )
    );
    const only = Math.floor(p * random.uniform()),
      start = { loadings: s.map((_, j) => [Number(j === only)]) };
    const { loadings, adjustedVariance, totalVariance } = await fit({ covariance: s }, {
      method: "spca",
      nonzeros: 2,
      start,
    });
    const used = loadings.flatMap(([weight], j) => weight === 0 ? [] : [j]);
    for (const kept of used) {
      for (let other = 0; other < p; other++) {
        if (other !== kept) {
          assert(
            largest([kept, other], s) <= adjustedVariance[0] * totalVariance * (1 + 1e-7),
            `seed ${seed}`,
          );
        }
      }
    }
  }
});

/** Large and empty enough to be multiplied as a sparse table, with two blocks of six related columns. */
function sparseTable(n = 2200, p = 120) {
  const random = new Random(3), sparse = { shape: [n, p], row: [], col: [], data: [] };
  const rows = Array.from({ length: n }, (_, i) => {
    const factors = [0, 1].map((c) => random.uniform() < 0.2 ? 4 - c + random.normal() : 0);
    return Array.from({ length: p }, (_, j) => {
      const factor = factors[Math.floor(j / 6)],
        value = factor || random.uniform() < 0.04 ? (factor ?? 0) + random.normal() : 0;
      if (value !== 0) {
        [sparse.row, sparse.col, sparse.data].forEach((list, l) => list.push([i, j, value][l]));
      }
      return value;
    });
  });
  return { rows, sparse };
}

for (const options of everyMethod) {
  Deno.test(`${options.method}: a sparse table gives the dense one's model and scores`, async () => {
    const { rows, sparse } = sparseTable();
    const fixed = {
      fgspca: { sparsity: 0.01, grouping: 1e-4, tau: 0.05 },
      spca: { sparsity: 0.3 },
      "fused-pca": { sparsity: 0.3, grouping: 0.01 },
      sgpca: { variableShare: 0.1, ridge: 0.001, starts: 1, tolerance: 1e-9 },
      sfpca: { sparsity: 3, smoothness: 0.1 },
    }[options.method];
    const asked = { ...options, ...fixed, scale: options.target !== undefined };
    const dense = await fit(rows, asked), found = await fit({ sparse }, asked);
    assertClose(weightsOf(found), weightsOf(dense), 1e-5);
    const [one, other] = [await predict(dense, { sparse }), await predict(dense, rows)];
    for (const field of Object.keys(other)) assertClose(one[field], other[field], 1e-9, field);
  });
}
