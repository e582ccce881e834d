/** Chunks on an instance that has never seen the fit: a real process on loopback, with the cache off. */
import { remoteFit } from "../../src/client/mod.ts";
import { uploadOf } from "../../src/client/upload.ts";
import { loadTable, normalRows } from "../../test/support/data.ts";
import { blockRows } from "../../test/support/mixed_fits.ts";
import { startServer } from "../../test/support/processes.ts";
import { duration, figure, peer, report, reportSpeed, time, withCsv } from "../harness.ts";
import { cpuMs, type Exchange, exchange, longestHealth } from "../service/probes.ts";

type Server = Awaited<ReturnType<typeof startServer>>;
type Body = (fields: object) => Blob;

/** A fit that needs more chunks than this has missed its goal already. */
const MOST_CHUNKS = 12;
/** How long a small request is repeated. V8 takes some dozens of them to optimise its code. */
const WARM_SECONDS = 3;

const ms = (value: number): string => duration(value / 1000);
const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

function asJson(rows: number[][]): Body {
  const data = JSON.stringify(rows);
  return (fields) =>
    new Blob([`{"data":{"rows":${data}},${JSON.stringify(fields).slice(1)}`], {
      type: "application/json",
    });
}

/** A fit's chunks, to its end or for `most` of them. */
async function chunksOf(
  server: Server,
  body: Body,
  fields: object,
  most: number = Infinity,
): Promise<Exchange[]> {
  const chunks: Exchange[] = [];
  do {
    const checkpoint = chunks.at(-1)?.paused?.checkpoint;
    chunks.push(await exchange(server.port, body({ ...fields, checkpoint })));
  } while (chunks.at(-1)!.paused && chunks.length < most);
  return chunks;
}

function reportOverrun(name: string, chunks: Exchange[], budget: number): void {
  const paused = chunks.filter(({ paused }) => paused);
  if (paused.length === 0) return report(name, `one chunk of ${ms(chunks[0].endMs)}`);
  const minimums = paused.map(({ paused }) => paused!.minimumMs);
  const worst = Math.max(...paused.map(({ endMs }, i) => endMs / Math.max(budget, minimums[i])));
  report(
    name,
    `at most ${figure(worst)}× the budget or the minimum, which was at most ${
      ms(Math.max(...minimums))
    }`,
    ["at most 1.25×", worst <= 1.25],
  );
}

/** The first fit is short, and the second takes several chunks. */
async function budgets(server: Server): Promise<void> {
  const rows = normalRows(2000, 500), bodies = { binary: uploadOf(rows).body, JSON: asJson(rows) };
  const fits = { "3 components": { components: 3 }, "10 components": { components: 10 } };
  for (const [form, body] of Object.entries(bodies)) {
    const options = fits["3 components"];
    await chunksOf(server, body, { options }, 1);
    const brief = await chunksOf(server, body, { options, budget: { ms: 50 } }, 5);
    reportOverrun(`2000 × 500 as ${form}, chunks of 50 ms`, brief, 50);
    for (const [name, options] of Object.entries(fits)) {
      const total = (chunks: Exchange[]): number =>
        chunks.reduce((sum, { uploadMs, endMs }) => sum + uploadMs + endMs, 0);
      const whole = total(await chunksOf(server, body, { options }));
      const cut = await chunksOf(server, body, { options, budget: { ms: 1000 } }, MOST_CHUNKS);
      reportOverrun(`  ${name}, chunks of 1 s`, cut, 1000);
      report(
        `  its ${cut.length} chunks, uploads included`,
        `${ms(total(cut))} against ${ms(whole)} unbroken, ${figure(total(cut) / whole)}×`,
        ["at most 1.5×", !cut.at(-1)!.paused && total(cut) <= 1.5 * whole],
      );
    }
  }
}

const smoothOver = (dimensions: number): object => ({
  method: "sfpca",
  components: 1,
  sparsity: 0,
  smoothness: 1,
  structure: { coordinates: normalRows(45_000, dimensions), neighbors: 2 },
});

/** Requests whose graphs take long to build. */
async function graphs(server: Server): Promise<void> {
  const cases = [
    ["a 240 × 240 grid", 10, 57_600, { components: 1, graph: "240x240" }],
    ["45,000 points in 3-D", 4, 45_000, smoothOver(3)],
    ["45,000 points in 10-D", 4, 45_000, smoothOver(10)],
  ] as const;
  for (const [name, n, p, options] of cases) {
    const body = asJson(normalRows(n, p))({ options });
    const open = exchange(server.port, body, 2000), health = await longestHealth(server.url, open);
    const { headersMs } = await open;
    report(`${name}, headers`, ms(headersMs), ["within 1 s", headersMs <= 1000]);
    report("  /health meanwhile", `at most ${ms(health)}`, ["within 250 ms", health <= 250]);
    await sleep(1200);
    const before = cpuMs(server.pid),
      used = await sleep(500).then(() => cpuMs(server.pid) - before);
    report("  CPU in half a second, once the client has left", ms(used), [
      "under 50 ms",
      used < 50,
    ]);
  }
}

async function againstScikitLearn(server: Server): Promise<void> {
  type Answer = { seconds: number; nonzeros: number[]; variance: number };
  const digits = loadTable("digits.csv").rows.map((row: number[]) => row.slice(0, 64));
  const cases = [["digits", digits, 5, 45], ["1000 × 300", blockRows(1000, 300), 3, 2]] as const;
  for (const [name, rows, k, alpha] of cases) {
    const theirs = await withCsv(rows, (path) => peer<Answer>("sklearn_spca.py", path, k, alpha));
    if (!theirs) return;
    const options = { method: "spca", nonzeros: theirs.nonzeros } as const;
    const ours = await time(() => remoteFit(server.url, rows, options), WARM_SECONDS);
    reportSpeed(
      `spca of ${name} over HTTP with the upload, scikit-learn`,
      ours.seconds,
      theirs.seconds,
      10,
    );
    const headers = { "content-type": "application/json", accept: "application/json" };
    const post = (body: string) => fetch(`${server.url}/v1/fit`, { method: "POST", headers, body });
    const body = JSON.stringify({ data: { rows }, options });
    const plain = await time(async () => await (await post(body)).json());
    reportSpeed("  as JSON both ways, with no events", plain.seconds, theirs.seconds);
    const variance = ours.value.adjustedVariance!.reduce((a, b) => a + b);
    report(
      "  variance with as many non-zeros",
      `${figure(variance, 4)} against ${figure(theirs.variance, 4)}`,
      ["no less", variance >= theirs.variance],
    );
  }
}

export default async function (): Promise<void> {
  await using server = await startServer({ MAX_CACHE_BYTES: "0" });
  for (const measure of [budgets, graphs, againstScikitLearn]) await measure(server);
}
