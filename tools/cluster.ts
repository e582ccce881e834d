/**
 * Runs fits of all methods through nginx and three instances on loopback, while one instance after
 * another is killed and restarted, and checks each result against a local fit. `--short` is for CI.
 * Exit status: 0 passed, 1 failed, 3 nginx is not installed.
 */
import { remoteEvents } from "../src/client/mod.ts";
import { fit, type FitOptions } from "../src/mod.ts";
import { blockRows, everyMethod } from "../test/support/mixed_fits.ts";
import { installed, startServer } from "../test/support/processes.ts";

const short = Deno.args.includes("--short");
const FITS = short ? everyMethod.length : 200;
const KILL_MS = short ? 700 : 2500;
const AT_ONCE = 6;
const DEADLINE_MS = short ? 180_000 : 900_000;

type Instance = Awaited<ReturnType<typeof startServer>>;
interface Case {
  rows: number[][];
  options: FitOptions;
  steps: number;
  expected: string;
}

const sleep = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

async function localCase(i: number): Promise<Case> {
  const options = { ...everyMethod[i % everyMethod.length], seed: i };
  // Every seventh table is large enough to be sent in binary, and only where it is lacking.
  const rows = blockRows(i % 7 === 0 ? 450 : 30 + i % 20, 10, i), result = await fit(rows, options);
  return { rows, options, steps: result.steps, expected: JSON.stringify(result) };
}

function freePort(): number {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

/** The manual's own block, on the ports in use here, with everything kept inside one folder. */
function nginxConfig(ports: (number | string)[]): string {
  const block = /```nginx\n(.*?)```/s.exec(
    Deno.readTextFileSync(new URL("../docs/deploying.md", import.meta.url)),
  )![1];
  const folders = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
  return `daemon off; master_process off; pid nginx.pid; events {}
    http {
      access_log off;
      ${folders.map((name) => `${name}_temp_path ${name};`).join(" ")}
      ${block.replace(/:800(\d)/g, (_, i) => `:${ports[i]}`)}
    }`;
}

/** Runs every case, a few at once, in many chunks; every third with its parts in parallel. */
async function runCases(
  url: string,
  cases: Case[],
  signal: AbortSignal,
): Promise<Record<string, number>> {
  const tally = { same: 0, different: 0, lost: 0, chunks: 0, retries: 0 }, queue = cases.entries();
  await Promise.all(Array.from({ length: AT_ONCE }, async () => {
    for (const [i, { rows, options, steps, expected }] of queue) {
      const budget = { steps: Math.ceil(steps / 8), ms: 300 }, jobs = i % 3 === 0 ? 2 : 1;
      const control = { budget, jobs, signal, onRetry: (): number => tally.retries++ };
      try {
        for await (const event of remoteEvents(url, rows, options, control)) {
          if (event.type === "start") tally.chunks++;
          if (event.type !== "result") continue;
          const same = JSON.stringify(event.result) === expected;
          tally[same ? "same" : "different"]++;
          if (!same) console.error(`Fit ${i} (${options.method}) differs from the local one`);
        }
      } catch (error) {
        tally.lost++;
        console.error(`Fit ${i} (${options.method}) was lost: ${(error as Error).message}`);
      }
    }
  }));
  return tally;
}

async function main(program: string): Promise<boolean> {
  const cases: Case[] = [];
  for (let i = 0; i < FITS; i++) cases.push(await localCase(i));

  const stop = new AbortController(), began = performance.now();
  const deadline = setTimeout(() => stop.abort(), DEADLINE_MS);
  for (const name of ["SIGINT", "SIGTERM"] as const) {
    Deno.addSignalListener(name, () => stop.abort());
  }
  const folder = Deno.makeTempDirSync(), instances: Instance[] = [];
  let nginx: Deno.ChildProcess | undefined, killing: Promise<void> | undefined, kills = 0;

  async function keepKilling(): Promise<void> {
    for (await sleep(KILL_MS); !stop.signal.aborted; await sleep(KILL_MS)) {
      const victim = kills++ % instances.length;
      await instances[victim].stop("SIGKILL");
      instances[victim] = await startServer({ PORT: instances[victim].port });
    }
  }

  try {
    while (instances.length < 3) instances.push(await startServer());
    const port = freePort(), config = nginxConfig([port, ...instances.map(({ port }) => port)]);
    Deno.writeTextFileSync(`${folder}/nginx.conf`, config);
    const args = ["-p", `${folder}/`, "-c", "nginx.conf", "-e", "error.log"];
    nginx = new Deno.Command(program, { args, stdin: "null" }).spawn();
    killing = keepKilling().catch((error) => stop.abort(error));
    const tally = await runCases(`http://127.0.0.1:${port}`, cases, stop.signal);
    console.log(
      `${tally.same} of ${FITS} fits of ${everyMethod.length} methods have the local bytes; ` +
        `${tally.different} differ and ${tally.lost} were lost. ${tally.chunks} chunks, ` +
        `${kills} kills, ${tally.retries} retries, ${
          Math.round((performance.now() - began) / 1000)
        } s.`,
    );
    if (kills === 0) console.error("The fits ended before any instance was killed");
    return tally.same === FITS && kills > 0;
  } finally {
    stop.abort();
    clearTimeout(deadline);
    await killing;
    await Promise.all([nginx?.[Symbol.asyncDispose](), ...instances.map((one) => one.stop())]);
    Deno.removeSync(folder, { recursive: true });
  }
}

const program = ["nginx", "/usr/sbin/nginx"].find((name) => installed(name, "-v"));
if (!program) console.error("nginx is not installed");
Deno.exit(!program ? 3 : await main(program) ? 0 : 1);
