#!/usr/bin/env node
// Runs the bundled command under Deno: the one on PATH or, failing that, npm's copy.
import { spawn, spawnSync } from "node:child_process";
import { constants } from "node:os";
import process from "node:process";
import { fileURLToPath } from "node:url";

/** The path of the binary itself, since npm's launcher for it does not pass signals on. */
function denoPath(command) {
  const found = spawnSync(`${command} eval "console.log(Deno.execPath())"`, {
    shell: true,
    encoding: "utf8",
  });
  return found.status === 0 ? found.stdout.trim() : undefined;
}

const deno = denoPath("deno") ?? denoPath("npx --yes deno@2");
if (!deno) {
  console.error('error: sparsefit runs on Deno, which was not found: run "npm install -g deno"');
  process.exit(1);
}

const permissions = ["--allow-read", "--allow-write", "--allow-env", "--allow-net"];
// As in the tasks: see "Memory" in docs/deploying.md.
const growth = process.argv[2] === "serve" ? ",--heap-growing-percent=30" : "";
const flags = ["--no-config", "--no-lock", `--v8-flags=--max-semi-space-size=4${growth}`];
const script = fileURLToPath(new URL("../dist/src/cli/main.js", import.meta.url));
const args = ["run", ...flags, ...permissions, script, ...process.argv.slice(2)];
const child = spawn(deno, args, { stdio: "inherit" });
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => child.kill(signal));
child.on("exit", (code, signal) => process.exit(code ?? 128 + constants.signals[signal]));
