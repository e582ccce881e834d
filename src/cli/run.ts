/** Runs the command's fit: here or on servers, with progress, checkpoints and Ctrl-C. */
import { readFileSync, unlinkSync } from "node:fs";
import process from "node:process";
import { InputError, quote } from "../errors.ts";
import { localEvents, localSecrets } from "../fit.ts";
import { localHost } from "../host.ts";
import type { FitResult } from "../model/result.ts";
import type { FitEvent } from "../run/events.ts";
import { codeOf, onInterrupt, stderr } from "../system.ts";
import type { Table } from "../table/table.ts";
import { onFile, writeAtomically } from "./files.ts";
import { bytesOf, sweeping } from "./garbage.ts";
import type { Pool } from "./pool.ts";
import { ProgressBar } from "./progress.ts";
import { Failure, write } from "./terminal.ts";

export interface RunFlags {
  checkpoint?: string;
  server?: string;
  jobs?: number;
  pool?: Pool;
}

const CHECKPOINT_MS = 500;

function savedCheckpoint(path: string): string | undefined {
  return onFile("read", path, (resolved) => {
    try {
      return readFileSync(resolved, "utf8").trim() || undefined;
    } catch (error) {
      if (codeOf(error) !== "ENOENT") throw error;
    }
  });
}

/** Removes the checkpoint of a fit whose result has been delivered. */
export function discardCheckpoint(path: string): void {
  if (savedCheckpoint(path)) onFile("remove", path, unlinkSync);
}

async function* onServers(
  table: Table,
  options: unknown,
  { server, jobs }: RunFlags,
  control: { checkpoint?: string; signal: AbortSignal },
): AsyncGenerator<FitEvent, void> {
  const [{ tableEvents }, { RemoteError }] = await Promise.all([
    import("../client/run.ts"),
    import("../client/mod.ts"),
  ]);
  const urls = server!.split(",").map((url) => url.trim());
  const bad = urls.find((url) => !/^https?:\/\//.test(url) || !URL.canParse(url));
  if (bad !== undefined) {
    throw new InputError(
      "invalid_option",
      `--server cannot be ${quote(bad)}: give a URL such as http://localhost:8000`,
    );
  }
  const settings = { ...control, jobs, apiKey: process.env.SPARSEFIT_API_KEY };
  try {
    yield* tableEvents(urls, table, options, settings);
  } catch (error) {
    if (!(error instanceof RemoteError)) throw error;
    const ours = error.code !== "unreachable" && error.code !== "internal_error" &&
      !(error.status! >= 500);
    throw ours ? new InputError(error.code, error.message) : new Failure(error.message);
  }
}

/** The fit's events. When `stop` aborts, they end with `paused` or throw its reason. */
async function* eventsOf(
  table: Table,
  options: unknown,
  flags: RunFlags,
  watch: boolean,
  stop: AbortSignal,
): AsyncGenerator<FitEvent, void> {
  const { checkpoint: file, pool } = flags, checkpoint = file && savedCheckpoint(file);
  if (flags.server !== undefined) {
    return yield* onServers(table, options, flags, { checkpoint, signal: stop });
  }
  const request = {
    table,
    options,
    checkpoint,
    secrets: localSecrets(process.env.CHECKPOINT_SECRET),
  };
  const chunk = { watch, checkpointMs: file ? CHECKPOINT_MS : undefined };
  yield* localEvents(
    request,
    { ...chunk, pause: stop },
    {
      host: sweeping(pool?.hostFrom(localHost) ?? localHost, bytesOf(table)),
      onOpen: (job) => pool?.attach(job, { table, options, bounds: job.bounds }),
    },
  );
}

/** The result, or nothing if the fit was interrupted. */
export async function runFit(
  table: Table,
  options: unknown,
  flags: RunFlags,
): Promise<FitResult | undefined> {
  const file = flags.checkpoint, bar = new ProgressBar(), stop = new AbortController();
  const stopListening = onInterrupt(() => (stop.abort(), flags.pool?.wake()));
  let started = false;
  try {
    for await (const event of eventsOf(table, options, flags, bar.visible, stop.signal)) {
      if (event.type === "result") return event.result;
      if (event.type === "progress") bar.show(event);
      if (event.type === "start" && !started) {
        started = true;
        if (event.step > 0) write(stderr, `Resuming from step ${event.step}.\n`);
      }
      if (file && (event.type === "checkpoint" || event.type === "paused")) {
        writeAtomically(file, `${event.checkpoint}\n`);
      }
    }
  } catch (error) {
    if (stop.signal.aborted) return undefined;
    if (!(file && error instanceof InputError && error.code.startsWith("checkpoint_"))) throw error;
    throw new InputError(error.code, `Cannot resume from ${quote(file)}. ${error.message}`);
  } finally {
    bar.clear();
    stopListening();
  }
}
