/** The budgeted loop. The clock decides when to report and to stop, never what is computed. */
import { InputError } from "../errors.ts";
import { afterYield, type Host, perform } from "../host.ts";
import type { Fitted } from "../methods/method.ts";
import type { Progress } from "../solver/contract.ts";
import { countWork } from "../work.ts";
import type { Budget, FitEvent } from "./events.ts";
import { type Job, snapshotFields } from "./job.ts";

export interface ChunkOptions {
  budget?: Budget;
  /** When the budget began, on the host's clock. Left out, it begins once the first step is prepared. */
  since?: number;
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
/** The operations that a step is taken to cost besides those that it counts, and those for each variable. */
const STEP_WORK = 20_000, VARIABLE_WORK = 100;

function progressEvent(step: number, progress: Progress, sent?: Progress["scores"]): FitEvent {
  const { phase, run, objective, change, residuals, scores } = progress;
  const news = {
    ...residuals && { residuals },
    ...scores && scores.length > 0 && scores !== sent && { scores: [...scores] },
  };
  return { type: "progress", step, phase, run, objective, change, ...news };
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

/** What a chunk says while it runs, spaced out so that saying it takes little of the time. */
class Reporter {
  /** How long the last snapshot and the last checkpoint took, which is about what pausing takes. */
  readonly #took = { snapshot: 0, checkpoint: 0 };
  readonly #due: Record<"progress" | "snapshot" | "checkpoint", number>;
  readonly #burstEnd: number;
  #scores: Progress["scores"];
  #unsent: Progress | undefined;
  #shownStep: number;

  constructor(
    private readonly job: Job,
    private readonly options: ChunkOptions,
    private readonly host: Host,
  ) {
    const checkpoint = host.now() + (options.checkpointMs ?? Infinity);
    this.#due = { progress: 0, snapshot: 0, checkpoint };
    this.#burstEnd = job.step + (job.isPart ? 0 : PROGRESS_BURST);
    this.#shownStep = job.step;
  }

  get pausingMs(): number {
    return this.#took.snapshot + this.#took.checkpoint;
  }

  /** Notes a step, and says whether any event is due. */
  note(progress: Progress, now: number): boolean {
    this.#unsent = progress;
    const watching = this.options.watch !== false;
    return now >= this.#due.checkpoint ||
      (watching && (this.job.step <= this.#burstEnd || now >= this.#due.progress));
  }

  /** The events that are due after a step or, at the chunk's `end`, those that are outstanding. */
  async *events(end: boolean): AsyncGenerator<FitEvent, void> {
    const { job, host, options: { watch = true, checkpointMs = Infinity } } = this;
    const progress = this.#unsent, now = host.now();
    if (watch && progress) {
      yield progressEvent(job.step, progress, this.#scores);
      [this.#scores, this.#unsent] = [progress.scores, undefined];
      this.#due.progress = now + PROGRESS_MS;
    }
    const shown = end || (progress?.snapshot && now >= this.#due.snapshot);
    if (watch && job.snapshot && shown && job.step > this.#shownStep) {
      yield { type: "snapshot", step: job.step, ...snapshotFields(job.snapshot()) };
      this.#shownStep = job.step;
      this.#space("snapshot", now, SNAPSHOT_MS);
    }
    if (end || now < this.#due.checkpoint) return;
    // A token that the host would refuse is only a loss once the chunk has to pause.
    const began = host.now(), checkpoint = await job.token().catch(unlessRefusal);
    if (checkpoint) yield { type: "checkpoint", checkpoint, step: job.step };
    this.#space("checkpoint", began, checkpointMs);
  }

  #space(kind: "snapshot" | "checkpoint", began: number, least: number): void {
    const now = this.host.now();
    this.#took[kind] = now - began;
    this.#due[kind] = now + Math.max(least, OVERHEAD * (now - began));
  }
}

function unlessRefusal(error: unknown): undefined {
  if (!(error instanceof InputError)) throw error;
}

async function* steps(job: Job, options: ChunkOptions, host: Host): AsyncGenerator<FitEvent, void> {
  const { budget: { ms = Infinity, steps = Infinity } = {}, signal, pause, since } = options;
  const first = job.step, reporter = new Reporter(job, options, host);
  let began = since ?? host.now(), advanced: number | undefined;
  let why: { parts: number } | { finished: true } | undefined;
  const isOver = (now: number = host.now()): boolean =>
    !!pause?.aborted || (advanced !== undefined && now + reporter.pausingMs - began >= ms);

  for (;;) {
    signal?.throwIfAborted();
    const step = job.cursor.step();
    let next = step.next();
    // What is being rebuilt when the budget ends is given up, and the next chunk builds it.
    for (; !next.done && !isOver(); next = step.next()) {
      if (next.value && options.split && !job.isPart) break;
      await afterYield(host);
      signal?.throwIfAborted();
      if (since === undefined && advanced === undefined) began = host.now();
    }
    if (!next.done) {
      if (next.value && options.split && !job.isPart) why = { parts: next.value.count };
      break;
    }
    if ("output" in next.value && job.isPart) {
      why = { finished: true };
      break;
    }
    job.step++;
    if ("output" in next.value) return yield* finish(job, next.value.output, options, host);

    countWork(STEP_WORK + VARIABLE_WORK * job.variables.length);
    const now = host.now(), due = reporter.note(next.value, now);
    job.snapshot = next.value.snapshot ?? job.snapshot;
    advanced ??= now;
    if (job.step - first >= steps || isOver(now)) break;
    if (due) yield* reporter.events(false);
    const turn = host.breathe();
    if (turn) await turn;
  }
  const stopped = host.now();
  yield* reporter.events(true);
  const checkpoint = await job.token(),
    needed = (advanced ?? stopped) - began + host.now() - stopped;
  const minimum = since !== undefined && { minimumMs: Math.ceil(needed) };
  yield { type: "paused", checkpoint, step: job.step, ...why, ...minimum };
}

/** Building the result is the last step. */
async function* finish(
  job: Job,
  fitted: Fitted,
  { watch = true, signal }: ChunkOptions,
  host: Host,
): AsyncGenerator<FitEvent, void> {
  const result = await perform(await job.finish(fitted), host, signal);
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
