/** The budgeted loop. The clock decides when to report and to stop, never what is computed. */
import { InputError } from "../errors.ts";
import { type Host, perform } from "../host.ts";
import type { Fitted } from "../methods/method.ts";
import type { Progress } from "../solver/contract.ts";
import type { Budget, FitEvent } from "./events.ts";
import { type Job, snapshotFields } from "./job.ts";

export interface ChunkOptions {
  budget?: Budget;
  /** Abandons the work: the chunk throws the signal's reason. */
  signal?: AbortSignal;
  /** Ends the chunk early with `paused`. */
  pause?: AbortSignal;
  /** Whether to send `progress` and `snapshot` events. They are sent unless this is false. */
  watch?: boolean;
  /** Pauses where independent parts come next, and says how many: see `spread.ts`. */
  split?: boolean;
  /** Milliseconds between `checkpoint` events. Left out, there are none. */
  checkpointMs?: number;
  /** Hears of an error that is no fault of the input, which the `failed` event does not spell out. */
  onError?(error: unknown): void;
}

/** A whole fit's chunk reports each of its first steps, and after those one in every `PROGRESS_MS`. */
const PROGRESS_BURST = 200;
const PROGRESS_MS = 10;
const SNAPSHOT_MS = 100;
/** Snapshots and checkpoints are spaced to take at most one part in this many of the time. */
const OVERHEAD = 25;

function progressEvent(step: number, progress: Progress, sent?: Progress["scores"]): FitEvent {
  const { phase, run, objective, change, residuals, scores } = progress;
  const news = {
    ...residuals && { residuals },
    ...scores && scores.length > 0 && scores !== sent && { scores: [...scores] },
  };
  return { type: "progress", step, phase, run, objective, change, ...news };
}

async function paused(job: Job, why?: { parts: number } | { finished: true }): Promise<FitEvent> {
  return { type: "paused", checkpoint: await job.token(), step: job.step, ...why };
}

async function failure(job: Job, error: unknown, options: ChunkOptions): Promise<FitEvent> {
  const checkpoint = await job.token().catch(() => undefined);
  if (error instanceof InputError) {
    return { type: "failed", code: error.code, detail: error.message, checkpoint };
  }
  options.onError?.(error);
  const detail = "The fit failed through a fault in sparsefit, not in the request";
  return { type: "failed", code: "internal_error", detail, checkpoint };
}

/** Runs one chunk of a fit: at least one step, unless it is paused first. */
export async function* runChunk(
  job: Job,
  options: ChunkOptions,
  host: Host,
): AsyncGenerator<FitEvent, void> {
  yield { type: "start", method: job.method, variables: job.variables, step: job.step };
  try {
    yield* steps(job, options, host);
  } catch (error) {
    options.signal?.throwIfAborted();
    yield await failure(job, error, options);
  }
}

async function* steps(job: Job, options: ChunkOptions, host: Host): AsyncGenerator<FitEvent, void> {
  const { budget = {}, signal, pause, watch = true, checkpointMs = Infinity } = options;
  const first = job.step, lastStep = first + (budget.steps ?? Infinity);
  const burst = job.isPart ? 0 : PROGRESS_BURST;
  let began = host.now(), progressDue = 0, snapshotDue = 0, checkpointDue = began + checkpointMs;
  let scores: Progress["scores"];
  const after = (since: number, least: number): number =>
    host.now() + Math.max(least, OVERHEAD * (host.now() - since));

  for (;;) {
    signal?.throwIfAborted();
    const step = job.cursor.step();
    let next = step.next();
    for (; !next.done && !pause?.aborted; next = step.next()) {
      if (next.value && options.split && !job.isPart) {
        return yield await paused(job, { parts: next.value.count });
      }
      await host.breathe();
      signal?.throwIfAborted();
      // What a fresh instance rebuilds before its first step is not charged to the budget.
      if (job.step === first) began = host.now();
    }
    if (!next.done) break;
    if ("output" in next.value && job.isPart) return yield await paused(job, { finished: true });
    job.step++;
    if ("output" in next.value) return yield* finish(job, next.value.output, options, host);

    const progress = next.value, now = host.now();
    job.snapshot = progress.snapshot ?? job.snapshot;
    const spent = job.step >= lastStep || now - began >= (budget.ms ?? Infinity) || pause?.aborted;
    if (watch && (spent || job.step - first <= burst || now >= progressDue)) {
      yield progressEvent(job.step, progress, scores);
      scores = progress.scores;
      progressDue = now + PROGRESS_MS;
    }
    if (watch && job.snapshot && (spent || (progress.snapshot && now >= snapshotDue))) {
      yield { type: "snapshot", step: job.step, ...snapshotFields(job.snapshot()) };
      snapshotDue = after(now, SNAPSHOT_MS);
    }
    if (spent) break;
    if (now >= checkpointDue) {
      yield { type: "checkpoint", checkpoint: await job.token(), step: job.step };
      checkpointDue = after(now, checkpointMs);
    }
    const turn = host.breathe();
    if (turn) await turn;
  }
  yield await paused(job);
}

/** Building the result is the last step. */
async function* finish(
  job: Job,
  fitted: Fitted,
  { watch = true, signal }: ChunkOptions,
  host: Host,
): AsyncGenerator<FitEvent, void> {
  const result = await perform(job.finish(fitted), host, signal);
  if (watch) {
    const { objective, loadings, coefficients } = result;
    yield progressEvent(job.step, { phase: "done", run: "result", objective, change: null });
    yield {
      type: "snapshot",
      step: job.step,
      ...loadings && { loadings },
      ...coefficients && { coefficients },
    };
  }
  yield { type: "result", result };
}
