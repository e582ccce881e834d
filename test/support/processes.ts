/** The command line and the service as real processes. Typed, as tools/cluster.ts uses it. */
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("../../", import.meta.url));

type Env = Record<string, string>;
type Where = { cwd?: string; env?: Env };

/** Starts the command line. */
export function spawnCli(args: string[], { cwd = root, env = {} }: Where = {}) {
  return new Deno.Command(Deno.execPath(), {
    args: [
      "run",
      "-A",
      "--quiet",
      "--config",
      `${root}deno.json`,
      `${root}src/cli/main.ts`,
      ...args,
    ],
    cwd,
    env: { INIT_CWD: cwd, NO_COLOR: "1", ...env },
    stdin: "piped",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
}

/** Whether a program is installed. */
export function installed(program: string, flag = "--version") {
  try {
    return new Deno.Command(program, { args: [flag] }).outputSync().success;
  } catch {
    return false;
  }
}

/** Waits for a process, and gives its exit status and output as text. */
export async function finished(child: Deno.ChildProcess, input = "") {
  const feeding = new Blob([input]).stream().pipeTo(child.stdin).catch(() => {});
  const { code, stdout, stderr } = await child.output(), decoder = new TextDecoder();
  await feeding;
  return { code, stdout: decoder.decode(stdout), stderr: decoder.decode(stderr) };
}

export function runCli(args: string[], { input, ...options }: Where & { input?: string } = {}) {
  return finished(spawnCli(args, options), input);
}

/** A second Deno, such as the version that Deploy runs, for tests that compare the two. */
export const otherDeno = Deno.env.get("SPARSEFIT_OTHER_DENO") || undefined;

/** Starts the service on loopback, on a free port unless `PORT` is given. */
export async function startServer(
  env: Env = {},
  { deno = Deno.execPath(), entry = `${root}functions/main.ts` } = {},
) {
  const permissions = ["--allow-read", "--allow-env", "--allow-net=127.0.0.1"];
  const heap = "--v8-flags=--max-semi-space-size=4,--heap-growing-percent=30";
  const child = new Deno.Command(deno, {
    args: ["run", ...permissions, heap, "--quiet", "--config", `${root}deno.json`, entry],
    cwd: root,
    env: { HOST: "127.0.0.1", PORT: "0", CHECKPOINT_SECRET: "a secret for tests", ...env },
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  const listening = Promise.withResolvers<string>();
  let log = "", ended = false, address: string | undefined;
  const drained = Promise.all([child.stdout, child.stderr].map(async (stream) => {
    for await (const text of stream.pipeThrough(new TextDecoderStream())) {
      log += text;
      address ??= /Listening on (http:\S+)\//.exec(log)?.[1];
      if (address) listening.resolve(address);
    }
  }));
  const exit = child.status.then(async (status) => {
    ended = true;
    await drained;
    listening.reject(new Error(`The server ended: ${log}`));
    return status;
  });
  const stop = (signal: Deno.Signal = "SIGKILL") => (ended || child.kill(signal), exit);
  const url = await listening.promise;
  return {
    url,
    port: new URL(url).port,
    pid: child.pid,
    log: () => log,
    stop,
    [Symbol.asyncDispose]: async () => void await stop(),
  };
}
