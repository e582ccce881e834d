/** One fit in the browser: run, paused, saved and resumed. */
import { remoteEvents } from "../client/mod.ts";
import type { FitResult } from "../model/result.ts";
import { apiKey, mayPass, messageOf, server, type Upload } from "./api.ts";
import { type History, record } from "./history.ts";
import type { Checked } from "./protocol.ts";
import { save } from "./store.ts";

export type Status = "running" | "pausing" | "reconnecting" | "paused" | "failed" | "done";

/** All that a reload needs, besides the file. */
export interface Fit extends Omit<Checked, "errors"> {
  source: string;
  status: Status;
  history: History;
  /** Milliseconds spent running. */
  elapsed: number;
  /** Why it failed, or why it is reconnecting. */
  trouble?: string;
  result?: FitResult;
}

export interface RunListener {
  changed(): void;
  failed(error: unknown): void;
}

/** A pause waits this long for a checkpoint, so as to lose no work, and then does without. */
const PAUSE_MS = 1000;

export function isActive({ status }: Fit): boolean {
  return status === "running" || status === "pausing" || status === "reconnecting";
}

export class Run {
  #stop = new AbortController();

  constructor(
    readonly fit: Fit,
    private readonly data: Upload,
    private readonly listener: RunListener,
  ) {}

  #become(status: Status, trouble?: string): void {
    Object.assign(this.fit, { status, trouble });
    save("fit", this.fit);
    this.listener.changed();
  }

  /** Begins, or carries on from the last checkpoint. */
  async start(): Promise<void> {
    this.abandon();
    const { fit } = this, { signal } = this.#stop = new AbortController();
    this.#become("running");
    let last = performance.now();
    try {
      const events = remoteEvents(
        server,
        { file: this.data.file, ...this.data.reading },
        fit.options,
        {
          signal,
          apiKey: apiKey(),
          budget: fit.budget,
          checkpoint: fit.history.checkpoint,
          onRetry: ({ reason }) => {
            if (fit.status !== "pausing") this.#become("reconnecting", reason);
          },
        },
      );
      for await (const event of events) {
        signal.throwIfAborted();
        if (fit.status === "reconnecting") this.#become("running");
        else fit.elapsed += performance.now() - last;
        last = performance.now();
        record(fit.history, event, fit.elapsed);
        if (event.type === "result") {
          fit.result = event.result;
          fit.history.checkpoint = undefined;
          return this.#become("done");
        }
        if (event.type === "checkpoint" || event.type === "paused") {
          if (fit.status === "pausing") return this.#become("paused");
          save("fit", fit);
        }
        this.listener.changed();
      }
    } catch (error) {
      if (signal.aborted) return;
      this.#become(mayPass(error) ? "paused" : "failed", messageOf(error));
      this.listener.failed(error);
    }
  }

  pause(): void {
    const stop = this.#stop, wait = this.fit.status === "running" ? PAUSE_MS : 0;
    this.#become("pausing");
    setTimeout(() => {
      if (stop.signal.aborted || this.fit.status !== "pausing") return;
      stop.abort();
      this.#become("paused");
    }, wait);
  }

  /** Stops without a trace, to make way for another fit. */
  abandon(): void {
    this.#stop.abort();
  }
}
