/** A fit that is ready to take steps: checked, planned, and resumed if there is a checkpoint. */
import { InputError } from "../errors.ts";
import { type Host, perform } from "../host.ts";
import { toRows } from "../linalg/matrix.ts";
import { loadRequest } from "../methods/load.ts";
import { type Bounds, type Fitted, UNBOUNDED } from "../methods/method.ts";
import { plan, prepare, type Prepared } from "../methods/plan.ts";
import type { Asked } from "../methods/request.ts";
import type { FitResult } from "../model/result.ts";
import type { Cursor, Snapshot } from "../solver/contract.ts";
import type { Table } from "../table/table.ts";
import type { Work } from "../work.ts";
import { encode } from "./codec.ts";
import { optionDigests, tableDigest } from "./digest.ts";
import { arrange, type PartRequest } from "./parts.ts";
import { type Checkpoint, ENGINE, seal, unseal } from "./token.ts";
import { bindsData, RESTARTED, resumptionOf } from "./upgrade.ts";

export interface JobRequest extends PartRequest {
  table: Table;
  options: unknown;
  /** What `options` ask for, where the caller has checked them already. */
  asked?: Asked;
  checkpoint?: string;
  /** What `checkpoint` holds, where the caller has unsealed it already. */
  opened?: Checkpoint;
  /** The first signs, and any verifies. */
  secrets: readonly string[];
  signal?: AbortSignal;
  /**
   * Refuses a fit that would outgrow the host, or says what it must keep to. `carried` is the length
   * that a newer engine's checkpoint adds to each token.
   */
  admit?(fit: Prepared, carried: number): Admission;
}

export interface Admission {
  bounds: Bounds;
  /** Throws if the host would not take this token back. */
  checkToken?(token: string): void;
}

export interface Job {
  /** As it was asked for, so possibly "auto". */
  method: string;
  variables: string[];
  /** Steps taken so far, over all chunks. The loop keeps it. */
  step: number;
  /** The latest iterate, once there is one. The loop keeps it. */
  snapshot?: () => Snapshot;
  /** What it was planned with. */
  bounds: Bounds;
  cursor: Cursor<Fitted>;
  /** Whether this is one part of a split fit, whose output goes into a token and not a result. */
  isPart: boolean;
  token(): Promise<string>;
  finish(fitted: Fitted): Promise<Work<FitResult>>;
}

/** A snapshot in the shape that events and the `start` option have. */
export function snapshotFields(
  snapshot: Snapshot,
): { loadings: number[][] } | { coefficients: number[] } {
  if ("loadings" in snapshot) return { loadings: toRows(snapshot.loadings) };
  return { coefficients: [...snapshot.coefficients] };
}

type Binding = Pick<Checkpoint, "data" | "options">;

function checkBinding(saved: Checkpoint, { data, options }: Binding): void {
  if (saved.data !== data && bindsData(saved)) {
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
  const { table, checkpoint, opened, secrets, signal } = request,
    asked = request.asked ?? await loadRequest(request.options);
  let digests: Promise<Binding["options"]> | undefined;
  const binding = async (): Promise<Binding> => ({
    data: await tableDigest(table, host),
    options: await (digests ??= optionDigests(asked.method, asked.options)),
  });
  const token = checkpoint === undefined ? undefined : opened ?? await unseal(checkpoint, secrets);
  if (token) checkBinding(token, await binding());
  const { own, newer, restarted } = resumptionOf(token, request.part !== undefined);

  const fit = await perform(prepare(table, asked), host, signal), { method, options, data } = fit;
  // A fit keeps the bounds that it began with, whatever the limits of the instance that resumes it.
  const admitted = request.admit?.(fit, newer ? Math.ceil(encode(newer).length * 4 / 3) : 0);
  const bounds = own?.bounds ?? admitted?.bounds ?? UNBOUNDED;
  const whole = (await perform(plan(fit, bounds), host, signal)).open(own?.state);
  // Finished parts are of use only to the engine whose checkpoint they were split from.
  const leg = own === token ? request : { secrets };
  const { cursor, step, part } = await arrange(leg, own, whole, host), resumed = own?.snapshot;
  const job: Job = {
    method: asked.method.name,
    variables: method.variables?.(data, options) ?? data.names,
    step: own ? step : token?.step ?? 0,
    snapshot: resumed && ((): Snapshot => resumed),
    bounds,
    cursor,
    isPart: part !== undefined,
    async token(): Promise<string> {
      const mine = part?.(), now = { step: job.step, bounds, restarted, part: mine };
      const progress = mine?.finished
        ? { state: null }
        : { state: cursor.save(), snapshot: job.snapshot?.(), newer: mine ? undefined : newer };
      const sealed = await seal(
        { engine: ENGINE, ...await binding(), ...now, ...progress },
        secrets,
      );
      admitted?.checkToken?.(sealed);
      return sealed;
    },
    async finish(fitted: Fitted): Promise<Work<FitResult>> {
      // Only a fit's last chunk needs this, so a cold start does not wait for it.
      const { assemble } = await import("./result.ts");
      const warnings = restarted ? [...fitted.warnings, RESTARTED] : fitted.warnings;
      return assemble(fit, { ...fitted, warnings }, job.step);
    },
  };
  return job;
}
