/** A fit that is ready to take steps: checked, planned, and resumed if there is a checkpoint. */
import { InputError, type Warning } from "../errors.ts";
import { type Host, perform } from "../host.ts";
import { toRows } from "../linalg/matrix.ts";
import type { Fitted } from "../methods/method.ts";
import { parseOptions } from "../methods/registry.ts";
import type { FitResult } from "../model/result.ts";
import type { Cursor, Snapshot, Solver } from "../solver/contract.ts";
import { datasetOf, type Selection } from "../table/dataset.ts";
import type { Table } from "../table/table.ts";
import type { Work } from "../work.ts";
import { optionDigests, tableDigest } from "./digest.ts";
import { arrange, type PartRequest } from "./parts.ts";
import { assemble } from "./result.ts";
import { type Checkpoint, ENGINE, seal, unseal } from "./token.ts";

export interface JobRequest extends PartRequest {
  table: Table;
  options: unknown;
  checkpoint?: string;
  /** The first signs, and any verifies. */
  secrets: readonly string[];
  signal?: AbortSignal;
}

export interface Job {
  method: string;
  variables: string[];
  /** Steps taken so far, over all chunks. The loop keeps it. */
  step: number;
  /** The latest iterate, once there is one. The loop keeps it. */
  snapshot?: () => Snapshot;
  cursor: Cursor<Fitted>;
  /** Whether this is one part of a split fit, whose output goes into a token and not a result. */
  isPart: boolean;
  token(): Promise<string>;
  finish(fitted: Fitted): Work<FitResult>;
}

const RESTARTED: Warning = {
  code: "checkpoint_restarted",
  message: "The checkpoint came from another release, so the fit restarted from its last iterate",
};

/** A snapshot in the shape that events and the `start` option have. */
export function snapshotFields(
  snapshot: Snapshot,
): { loadings: number[][] } | { coefficients: number[] } {
  if ("loadings" in snapshot) return { loadings: toRows(snapshot.loadings) };
  return { coefficients: [...snapshot.coefficients] };
}

function checkBinding(
  saved: Checkpoint,
  { data, options }: Pick<Checkpoint, "data" | "options">,
): void {
  if (saved.data !== data) {
    throw new InputError(
      "checkpoint_data_mismatch",
      "The checkpoint is for other data: resume with the same table, or start afresh without it",
    );
  }
  const names = Object.keys({ ...saved.options, ...options });
  const changed = names.filter((name) => saved.options[name] !== options[name]);
  if (changed.length === 0) return;
  throw new InputError(
    "checkpoint_options_mismatch",
    `The checkpoint is for other options (${
      changed.join(", ")
    }): resume with the same ones, or start afresh without it`,
  );
}

/** Throws an `InputError` for every mistake that can be known before the first step. */
export async function openJob(request: JobRequest, host: Host): Promise<Job> {
  const { table, checkpoint, secrets, signal } = request;
  const { method, options } = parseOptions(request.options);
  if (table.covariance && !method.acceptsCovariance) {
    throw new InputError(
      "needs_table",
      `${method.name} needs the table itself, not its covariance`,
    );
  }
  const binding = async (): Promise<Pick<Checkpoint, "data" | "options">> => ({
    data: await tableDigest(table),
    options: await optionDigests(method, options),
  });
  const saved = checkpoint === undefined ? undefined : await unseal(checkpoint, secrets);
  if (saved) checkBinding(saved, await binding());
  const foreign = saved !== undefined && saved.engine !== ENGINE;
  const restart = foreign ? { from: saved.snapshot } : saved?.restart;

  const encoded = method.encode
    ? await perform(method.encode(table, options), host, signal)
    : table;
  const data = await perform(datasetOf(encoded, options as Selection), host, signal);
  const plan = (start: unknown): Promise<Solver<Fitted>> =>
    perform(method.plan(data, { ...options, start }), host, signal);
  // An iterate from the middle of a fit may not suit `start`: it may lack components, say.
  const solver = restart?.from
    ? await plan(snapshotFields(restart.from)).catch(() => plan(options.start))
    : await plan(options.start);

  const whole = solver.open(foreign ? undefined : saved?.state), resumed = saved?.snapshot;
  const { cursor, step, part } = await arrange(request, foreign ? undefined : saved, whole, host);
  const job: Job = {
    method: method.name,
    variables: method.variables?.(data, options) ?? data.names,
    step: foreign ? saved.step : step,
    snapshot: resumed && ((): Snapshot => resumed),
    cursor,
    isPart: part !== undefined,
    async token(): Promise<string> {
      const own = part?.(), now = { step: job.step, restart, part: own };
      const progress = own?.finished
        ? { state: null }
        : { state: cursor.save(), snapshot: job.snapshot?.() };
      return await seal({ engine: ENGINE, ...await binding(), ...now, ...progress }, secrets);
    },
    finish(fitted: Fitted): Work<FitResult> {
      const warnings = restart ? [...fitted.warnings, RESTARTED] : fitted.warnings;
      return assemble(method.name, options, data, { ...fitted, warnings }, job.step);
    },
  };
  return job;
}
