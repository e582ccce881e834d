#!/usr/bin/env node
import process from "node:process";

// As in the task: see "Memory" in docs/deploying.md.
if (process.argv[2] === "serve") {
  (await import("node:v8")).setFlagsFromString("--heap-growing-percent=30");
}
await import("../dist/src/cli/main.js");
