/** The service as real processes on loopback. Memory is read from /proc, so that needs Linux. */
import { fileURLToPath } from "node:url";
import { remoteEvents, remoteFit } from "../../src/client/mod.ts";
import { uploadOf } from "../../src/client/upload.ts";
import { blockRows, everyMethod } from "../../test/support/mixed_fits.ts";
import { runCli, startServer } from "../../test/support/processes.ts";
import { duration, figure, report, reportSpeed, time, withCsv } from "../harness.ts";
import { firstEventMs } from "../service/probes.ts";

const PCA = { method: "pca" } as const;

const entry = (name: string) => fileURLToPath(new URL(`../service/${name}.ts`, import.meta.url));
const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));
const ms = (value: number): string => duration(value / 1000);
const quantile = (values: number[], share: number): number =>
  values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1];

function memoryMb(pid: number, field: "VmRSS" | "VmHWM"): number {
  const { stdout } = new Deno.Command("grep", { args: [field, `/proc/${pid}/status`] })
    .outputSync();
  return Number(/\d+/.exec(new TextDecoder().decode(stdout))) * 1024 / 1e6;
}

export async function chunks(): Promise<void> {
  await using server = await startServer();
  const rows = blockRows(2000, 500), options = { components: 3 }, waits: number[] = [];
  const body = uploadOf(rows).body({ options, budget: { steps: 1 } });
  for (let run = 0; run < 9; run++, await sleep(200)) {
    waits.push(await firstEventMs(server.port, body));
  }
  const wait = quantile(waits.slice(2), 0.5);
  report("2000 × 500, upload's end to first event", ms(wait), ["within 100 ms", wait <= 100]);

  const whole = await time(() => remoteFit(server.url, rows, options), 4);
  // A changed cell for each run, so that none finds its table in the cache.
  const fresh = (run: number) => rows.with(0, rows[0].with(0, rows[0][0] + 1e-12 * run));
  let count = 0, runs = 0;
  const cut = await time(async () => {
    count = 0;
    for await (
      const { type } of remoteEvents(server.url, fresh(++runs), options, { budget: { ms: 250 } })
    ) {
      if (type === "start") count++;
    }
  }, 4);
  const ratio = cut.seconds / whole.seconds;
  report(
    `2000 × 500, tuned fgspca in ${count} chunks of 250 ms`,
    `${duration(cut.seconds)} against ${duration(whole.seconds)} unbroken, ${figure(ratio)}×`,
    ["at most 1.25×", ratio <= 1.25],
  );
}

export async function streams(): Promise<void> {
  await using server = await startServer();
  const options = { method: "nnfsg", target: "V1", folds: 100 };
  const body = uploadOf(blockRows(300, 60)).body({ options }), url = `${server.url}/v1/fit`;
  const open = await Promise.all(
    Array.from({ length: 50 }, () => fetch(url, { method: "POST", body })),
  );
  let silence = 0;
  const ends = Promise.all(open.map(async (response) => {
    let last = performance.now(), paused = false;
    for await (const text of response.body!.pipeThrough(new TextDecoderStream())) {
      silence = Math.max(silence, performance.now() - last);
      last = performance.now();
      paused ||= text.includes("event: paused");
    }
    return paused ? last : Infinity;
  }));
  const waits: number[] = [];
  for (const until = performance.now() + 8000; performance.now() < until; await sleep(5)) {
    const began = performance.now();
    await (await fetch(`${server.url}/health`)).text();
    waits.push(performance.now() - began);
  }
  const signalled = performance.now(), p99 = quantile(waits, 0.99);
  await server.stop("SIGTERM");
  const pause = Math.max(...await ends) - signalled;
  report(
    "/health beside 50 streams",
    `median ${ms(quantile(waits, 0.5))}, 99th percentile ${ms(p99)}, of ${waits.length}`,
    ["99th percentile within 250 ms", p99 <= 250],
  );
  report("their longest silence", ms(silence), ["at most 2 s", silence <= 2000]);
  report("SIGTERM to the last one's pause", ms(pause), ["within 2 s", pause > 0 && pause <= 2000]);
}

export async function memory(): Promise<void> {
  await using server = await startServer();
  const samples: number[] = [], queue = Array.from({ length: 2000 }).keys();
  await Promise.all(Array.from({ length: 8 }, async () => {
    for (const i of queue) {
      // One in three is a fit of any method, abandoned once it is under way.
      const abandon = i % 3 === 0;
      const options = abandon ? everyMethod[i / 3 % everyMethod.length] : PCA;
      const control = abandon ? {} : { budget: { steps: 8 } };
      for await (
        const { type } of remoteEvents(server.url, blockRows(150, 30, i), options, control)
      ) {
        if (abandon && type === "progress") break;
      }
      if (i % 20 === 0) samples.push(memoryMb(server.pid, "VmRSS"));
    }
  }));
  const quarters = [0, 1, 2, 3].map((q) => quantile(samples.slice(25 * q, 25 * q + 25), 0.5));
  report(
    "memory over 2,000 fits, a third abandoned",
    `${quarters.map(Math.round).join(", ")} MB by quarters`,
    ["the last within 10% of the second", quarters[3] <= 1.1 * quarters[1]],
  );
}

function formOf(csv: string, options: object): FormData {
  const form = new FormData();
  form.set("data", new Blob([csv]));
  form.set("options", JSON.stringify(options));
  return form;
}

const asJson = (data: object, options: object): Blob =>
  new Blob([JSON.stringify({ data, options })], { type: "application/json" });

/** Tables of the most cells, with every digit, which as text is near the most bytes too. */
const LARGEST: [n: number, p: number, string, (rows: number[][], options: object) => BodyInit][] = [
  [250_000, 18, "JSON rows", (rows, options) => asJson({ rows }, options)],
  [112_500, 40, "CSV in JSON", (rows, options) => asJson({ csv: rows.join("\n") }, options)],
  [75, 60_000, "a CSV file", (rows, options) => formOf(rows.join("\n"), options)],
  [4500, 1000, "binary", (rows, options) => uploadOf(rows).body({ options })],
];

/** Three clients at once bring the largest table, and each comes back until it is served. */
export async function sizeLimit(): Promise<void> {
  const options = { ...PCA, components: 3 };
  for (const [n, p, name, encode] of LARGEST) {
    const body = encode(blockRows(n, p), options);
    await using server = await startServer({}, { entry: entry("watched") });
    await remoteFit(server.url, { csv: blockRows(30, 5).join("\n") }, options);
    const warm = server.log().length;
    await Promise.all([0, 1, 2].map(async () => {
      for (;; await sleep(1000)) {
        const response = await fetch(`${server.url}/v1/fit`, { method: "POST", body });
        const text = await response.text();
        if (text.includes("event: result")) return;
        if (response.status !== 503) throw new Error(text.slice(-300));
      }
    }));
    const holds = [...server.log().slice(warm).matchAll(/^held (\d+)/gm)].map(([, ms]) => +ms);
    const held = Math.max(0, ...holds), peak = memoryMb(server.pid, "VmHWM");
    const title = `3 × ${n} × ${p} as ${name}`;
    report(`${title}, longest hold`, ms(held), ["at most 100 ms", held <= 100]);
    report(`${title}, peak memory`, `${Math.round(peak)} MB`, ["under 512 MB", peak < 512]);
  }
}

/** A cross-validated fit of a few seconds. The threads suite has longer ones. */
const FOLDED = {
  rows: blockRows(300, 400),
  options: { method: "spcrsvd", target: "V1", components: 3, folds: 10 } as const,
};

/** Times a fit on two lanes and on one, whose outputs must be the same. Gives the time on one. */
async function compareLanes(
  name: string,
  run: (lanes: number) => Promise<string>,
): Promise<number> {
  // In this order, what is left of warming up favours the one.
  const two = await time(() => run(2), 12), one = await time(() => run(1), 12);
  if (one.value !== two.value) throw new Error(`The result on ${name} differs`);
  reportSpeed(`10-fold spcrsvd on ${name}, against one`, two.seconds, one.seconds, 1.6);
  return one.seconds;
}

export async function twoWorkers(): Promise<void> {
  const flags = Object.entries(FOLDED.options).map(([name, value]) => `--${name}=${value}`);
  await withCsv(FOLDED.rows, async (path) => {
    async function run(lanes: number): Promise<string> {
      const ended = await runCli(["fit", path, ...flags, "--json", `--jobs=${lanes}`]);
      if (ended.code !== 0) throw new Error(ended.stderr);
      return ended.stdout;
    }
    const alone = await compareLanes("two workers", run);
    const { seconds } = await time(() => Promise.all([run(1), run(1)]));
    reportSpeed(
      "the most to hope for: two such fits side by side, against in turn",
      seconds,
      2 * alone,
    );
  });
}

export async function twoInstances(): Promise<void> {
  await using first = await startServer();
  await using second = await startServer();
  const urls = [first.url, second.url], { rows, options } = FOLDED;
  // A smaller fit warms both up.
  await remoteFit(urls, blockRows(100, 150), options);
  await compareLanes(
    "two instances",
    async (lanes) => JSON.stringify(await remoteFit(urls.slice(0, lanes), rows, options)),
  );
}

export default async function (): Promise<void> {
  for (const measure of [chunks, streams, memory, sizeLimit, twoWorkers, twoInstances]) {
    await measure();
  }
}
