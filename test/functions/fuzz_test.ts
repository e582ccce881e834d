/** Seeded damage to requests and tokens. `FUZZ_RUNS` sets how many of each. */
import assert from "node:assert/strict";
import { BINARY_TYPE } from "../../src/client/upload.ts";
import { Random } from "../../src/linalg/random.ts";
import { blockRows, everyMethod } from "../support/mixed_fits.ts";
import { binary, form, instance, packed, PCA } from "./support.ts";

const RUNS = Number(Deno.env.get("FUZZ_RUNS") ?? 1500);
const random = Random.stream(Number(Deno.env.get("FUZZ_SEED") ?? 1), 0);
const below = (count) => Math.floor(random.uniform() * count);
const pick = (items) => items[below(items.length)];

const rows = blockRows(12, 4).map((row) => row.map((x) => Math.round(10 * x)));
const columns = ["V1", "V2", "V3", "V4"],
  csv = [columns, ...rows].join("\n"),
  budget = { steps: 3 };
const ODD = [
  ...[null, true, false, 0, -1, 1, 2, 3, 0.5, 1e-320, 1e308, -1e308, 2 ** 31, 2 ** 53],
  ...["", " ", "auto", "V1", "V2", "chain", "2x2", "drop", "mean", "__proto__", "\u0000", "\ud800"],
  ...[[], [[]], [null], [1, 2], [[1], [2, 3]], ["V1"], [["V1", "V2"]], columns, rows],
  ...[{}, { length: 1e9 }, { toString: 1 }, { loadings: [[1], [0], [0], [0]] }, { sparsity: [0] }],
];
const KEYS = [
  ...["data", "options", "rows", "columns", "csv", "covariance", "observations", "checkpoint"],
  ...["method", "components", "sparsity", "grouping", "tau", "ridge", "nonzeros", "target"],
  ...["folds", "grid", "start", "graph", "ignore", "missing", "scale", "center", "tolerance"],
  ...["family", "structure", "smoothness", "maxSteps", "split", "__proto__", "constructor"],
];

/** A copy with one member somewhere replaced, removed or added. */
function mutated(value) {
  if (typeof value !== "object" || value === null || below(12) === 0) return pick(ODD);
  const entries = Object.entries(value), at = below(entries.length), choice = below(8);
  if (choice === 0) entries.splice(at, 1);
  else if (choice < 3 || entries.length === 0) entries.push([pick(KEYS), pick(ODD)]);
  else entries[at] = [entries[at][0], mutated(entries[at][1])];
  return Array.isArray(value) ? entries.map(([, item]) => item) : Object.fromEntries(entries);
}

/** A copy with a few bytes changed, dropped, repeated or cut off. */
function damaged(bytes) {
  const at = below(bytes.length), span = 1 + below(8), list = [...bytes];
  pick([
    () => list[at] ^= 1 << below(8),
    () => list.splice(at, span),
    () => list.splice(at, 0, ...list.slice(at, at + span)),
    () => list.splice(at, 1, pick([...'"\\,:[]{}-.e\r\n\0']).charCodeAt(0)),
    () => list.splice(at),
  ])();
  return Uint8Array.from(list);
}

Deno.test("no damaged token is taken, and none is a fault", async () => {
  const { chunk, postJson, faults } = instance(), request = { data: { rows }, options: PCA };
  const { checkpoint: token } = await chunk({ ...request, budget: { steps: 1 } });
  const bytes = new TextEncoder().encode(token), decoder = new TextDecoder();
  for (let run = 0; run < RUNS; run++) {
    const checkpoint = decoder.decode(damaged(bytes));
    if (checkpoint === token) continue;
    const { status, code } = await (await postJson({ options: PCA, checkpoint })).json();
    assert(status === 400 && /^checkpoint_(invalid|version)$/.test(code), checkpoint);
  }
  assert.deepEqual(faults, []);
});

Deno.test("no damaged body is a fault, and each gives its place back", async () => {
  const { postJson, faults, service } = instance();
  const datas = [{ rows, columns }, { csv }, { covariance: [[2, 1], [1, 3]], observations: 9 }];
  const table = { rows: 12, columns: columns.map((name) => ({ name })) };
  const cells = Float64Array.from(rows.flat()), plain = { data: datas[0], options: PCA, budget };
  // The boundary is fixed so that a run can be repeated.
  const multipart = new Response(form({ data: new Blob([csv]), ...PCA, budget: "steps=3" }));
  const boundary = multipart.headers.get("content-type").split("=")[1];
  const encoded = async (body) => new Uint8Array(await new Response(body).arrayBuffer());
  const wholes = [
    [await encoded(JSON.stringify(plain)), "application/json"],
    [await packed(JSON.stringify(plain)), "application/json", "gzip"],
    [await encoded(binary({ table, options: PCA, budget }, [cells])), BINARY_TYPE],
    [
      await encoded((await multipart.text()).replaceAll(boundary, "edge")),
      "multipart/form-data; boundary=edge",
    ],
  ];
  const text = (value) => typeof value === "string" ? value : JSON.stringify(value);
  const makers = [
    () => [JSON.stringify(mutated({ data: pick(datas), options: PCA, budget }))],
    () => [{ data: mutated(pick(datas)), options: pick(everyMethod), budget }],
    () => [{ data: pick(datas), options: mutated(pick(everyMethod)), budget }],
    () => [
      binary({ rows: mutated({ count: 12, width: 4, columns }), options: PCA, budget }, [cells]),
    ],
    () => [
      binary({
        file: mutated({ separator: ",", skip: 0, na: [1], header: true }),
        options: PCA,
        budget,
      }, [csv]),
    ],
    () => [binary({ ...mutated({ table, options: PCA }), budget }, [cells])],
    () => [
      form({ data: csv, ...pick(everyMethod), [pick(KEYS)]: text(pick(ODD)), budget: "steps=3" }),
    ],
    ...wholes.map(([bytes, type, coding = "identity"]) => () => [
      damaged(bytes),
      { "content-type": type, "content-encoding": coding },
    ]),
  ];
  const statuses = new Set();
  for (let run = 0; run < RUNS; run++) {
    const [body, headers] = pick(makers)(), response = await postJson(body, { headers });
    await response.json();
    statuses.add(response.status);
    if (response.status < 500 && faults.length === 0) continue;
    const sent = body.constructor === Object ? text(body) : await new Response(body).text();
    assert.fail(`Run ${run} was a fault: ${faults[0]?.stack}\n${sent}`);
  }
  assert(statuses.has(200) && statuses.has(400));
  assert.equal(service.capacity.taken, 0);
});
