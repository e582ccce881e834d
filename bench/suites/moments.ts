/**
 * `sparsefit moments` on 20 million rows of 50 columns from a pipe: its memory, and its speed beside
 * that of reading the same lines into a table. SPARSEFIT_BENCH_ROWS sets another number of rows.
 */
import { fileURLToPath } from "node:url";
import { Random } from "../../src/linalg/random.ts";
import { figure, isolated, report } from "../harness.ts";

const COLUMNS = 50;
/** The lines of one block are sent over and over. */
const BLOCK_ROWS = 10_000;
/** So many blocks make the file that the reader alone is timed on. */
const FILE_BLOCKS = 40;

const encoded = (text: string): Uint8Array => new TextEncoder().encode(text);

/** The seconds of processor time that a process has used, and its peak memory in MB. Linux only. */
function usageOf(pid: number): { seconds: number; peakMb: number } {
  const shown = (file: string): string =>
    new TextDecoder().decode(
      new Deno.Command("cat", { args: [`/proc/${pid}/${file}`] }).outputSync().stdout,
    );
  const [user, system] = shown("stat").split(") ")[1].split(" ").slice(11).map(Number);
  return {
    seconds: (user + system) / 100,
    peakMb: Number(/VmHWM:\s*(\d+)/.exec(shown("status"))![1]) * 1024 / 1e6,
  };
}

async function secondsToRead(header: Uint8Array, block: Uint8Array): Promise<number> {
  const path = Deno.makeTempFileSync({ suffix: ".csv" });
  try {
    Deno.writeFileSync(path, header);
    for (let b = 0; b < FILE_BLOCKS; b++) Deno.writeFileSync(path, block, { append: true });
    const files = new URL("files.ts", import.meta.url).href;
    return (await isolated<{ seconds: number }>(files, "readOurs", path)).value.seconds;
  } finally {
    Deno.removeSync(path);
  }
}

export default async function (): Promise<void> {
  if (Deno.build.os !== "linux") {
    return console.log("  skipped: it reads a process's use from /proc");
  }
  const blocks = Math.ceil(Number(Deno.env.get("SPARSEFIT_BENCH_ROWS") ?? 20e6) / BLOCK_ROWS);
  const random = Random.stream(1, 0), n = blocks * BLOCK_ROWS;
  const rows = Array.from(
    { length: BLOCK_ROWS },
    () => Array.from({ length: COLUMNS }, () => random.normal().toFixed(4)),
  );
  const header = encoded(`${rows[0].map((_, j) => `x${j}`)}\n`),
    block = encoded(`${rows.join("\n")}\n`);

  const main = fileURLToPath(new URL("../../src/cli/main.ts", import.meta.url));
  // The flags are those of `deno task moments`.
  const args = [
    "run",
    "--v8-flags=--max-semi-space-size=4",
    "--allow-read",
    "--allow-env",
    main,
    "moments",
    "-",
  ];
  const child = new Deno.Command(Deno.execPath(), { args, stdin: "piped", stdout: "piped" })
    .spawn();
  const pipe = child.stdin.getWriter();
  await pipe.write(header);
  for (let b = 0; b < blocks; b++) await pipe.write(block);
  const { seconds, peakMb } = usageOf(child.pid);
  await pipe.close();
  const { observations, covariance } = JSON.parse(
    new TextDecoder().decode((await child.output()).stdout),
  );

  const x = rows.map((row) => Number(row.at(-1))), mean = x.reduce((a, b) => a + b) / BLOCK_ROWS;
  const variance = blocks * x.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (n - 1);
  if (observations !== n || !(Math.abs(covariance.at(-1).at(-1) - variance) < 1e-10)) {
    throw new Error("The moments are wrong");
  }
  const speed = blocks * block.length / 1e6 / seconds;
  const reader = FILE_BLOCKS * block.length / 1e6 / await secondsToRead(header, block);
  const name = `${n} × ${COLUMNS} from a pipe`;
  report(`${name}, peak memory`, `${figure(peakMb)} MB`, ["under 200 MB", peakMb < 200]);
  report(
    `${name}, processor time`,
    `${figure(seconds)} s, ${figure(speed)} MB/s, beside ${figure(reader)} MB/s to read a table`,
    ["at least 90% of the reader's speed", speed >= 0.9 * reader],
  );
}
