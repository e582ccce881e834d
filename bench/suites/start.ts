/**
 * Start-up beside release 1.0.0, which is taken from the repository's history: the service's cold
 * start to its first event, and the whole process of the command. Each runs as its task does.
 */
import { fileURLToPath } from "node:url";
import { uploadOf } from "../../src/client/upload.ts";
import { dataPath } from "../../test/support/data.ts";
import { duration, report, reportSpeed } from "../harness.ts";
import { firstEventMs } from "../service/probes.ts";

const FIRST_RELEASE = "66ecb86";
const ROOT = fileURLToPath(new URL("../../", import.meta.url));
const WINE = dataPath("wine.csv");

function succeeds(program: string, args: string[], cwd: string = ROOT): boolean {
  return new Deno.Command(program, { args, cwd }).outputSync().success;
}

function unpackFirstRelease(folder: string): boolean {
  const archive = `${folder}/release.tar`;
  return succeeds("git", ["archive", "--output", archive, FIRST_RELEASE]) &&
    succeeds("tar", ["-xf", archive], folder);
}

/** The service's entry point, bundled into `folder` as `deno task dist` does it. */
function bundled(folder: string): string {
  const flags = ["--minify", "--platform=browser", "--external=node:*", "--code-splitting"];
  if (!succeeds(Deno.execPath(), ["bundle", ...flags, "--outdir", folder, "functions/main.ts"])) {
    throw new Error("Cannot bundle the service");
  }
  return `${folder}/main.js`;
}

/** Starts a server with the flags of the `serve` task in `cwd`, and waits for its first event. */
async function coldStart(cwd: string, entry: string = "functions/main.ts"): Promise<number> {
  const task: string = JSON.parse(Deno.readTextFileSync(`${cwd}/deno.json`)).tasks.serve;
  const args = [...task.split(" ").slice(1, -1), entry];
  const body = uploadOf(Deno.readFileSync(WINE)).body({ options: { scale: true } });
  const env = { HOST: "127.0.0.1", PORT: "0", CHECKPOINT_SECRET: "a secret" };
  const began = performance.now();
  await using server = new Deno.Command(Deno.execPath(), {
    args,
    cwd,
    env,
    stdout: "null",
    stderr: "piped",
  }).spawn();
  let log = "";
  for await (const text of server.stderr.pipeThrough(new TextDecoderStream())) {
    const port = /Listening on \S+:(\d+)\//.exec(log += text)?.[1];
    if (!port) continue;
    await firstEventMs(port, body);
    return (performance.now() - began) / 1000;
  }
  throw new Error(log);
}

function wholeCommand(cwd: string): number {
  const began = performance.now();
  if (!succeeds(Deno.execPath(), ["task", "fit", WINE, "--scale"], cwd)) {
    throw new Error("The command failed");
  }
  return (performance.now() - began) / 1000;
}

/**
 * The least time of each. They take turns of several runs, since a run with other V8 flags makes
 * Deno compile the shared packages afresh for the next.
 */
async function leastTimes(runs: (() => number | Promise<number>)[]): Promise<number[]> {
  const least = runs.map(() => Infinity);
  for (let turn = 0; turn < 3; turn++) {
    for (const [i, run] of runs.entries()) {
      for (let count = 0; count < 4; count++) least[i] = Math.min(least[i], await run());
    }
  }
  return least;
}

export default async function (): Promise<void> {
  const folder = Deno.makeTempDirSync();
  try {
    if (!unpackFirstRelease(folder)) return console.log("  skipped: the history has no 1.0.0");
    const bundle = bundled(`${folder}/bundle`);
    const [first, source, packed, bare] = await leastTimes([
      () => coldStart(folder),
      () => coldStart(ROOT),
      () => coldStart(ROOT, bundle),
      () => coldStart(ROOT, "bench/service/bare.ts"),
    ]);
    reportSpeed("the service's first event from source, release 1.0.0", source, first, 2);
    reportSpeed("the same, bundled", packed, first, 2);
    report("a bare Hono server's first reply", duration(bare));
    const [then, now] = await leastTimes([() => wholeCommand(folder), () => wholeCommand(ROOT)]);
    reportSpeed("deno task fit on wine, whole process, release 1.0.0", now, then, 2);
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}
