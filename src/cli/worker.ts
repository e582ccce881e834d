/** One lane of `--jobs`: it is sent the fit once, and then one leg at a time. */
import { InputError } from "../errors.ts";
import { localEvents } from "../fit.ts";
import type { FitEvent } from "../run/events.ts";
import type { JobRequest } from "../run/job.ts";
import type { ChunkOptions } from "../run/loop.ts";
import type { Leg } from "../run/spread.ts";

export interface Setup {
  request: Pick<JobRequest, "table" | "options" | "secrets">;
  chunk: Pick<ChunkOptions, "watch" | "checkpointMs">;
}

export type Reply = FitEvent | { type: "error"; code?: string; message: string };

const port = self as unknown as {
  onmessage(message: { data: Setup | Leg }): void;
  postMessage(reply: Reply): void;
};
const forks: JobRequest["forks"] = new Map();
let setup: Setup;

port.onmessage = async ({ data }): Promise<void> => {
  if ("request" in data) return void (setup = data);
  const { split, ...leg } = data;
  try {
    const events = localEvents({ ...setup.request, ...leg, forks }, { ...setup.chunk, split });
    for await (const event of events) port.postMessage(event);
  } catch (error) {
    const { message, stack = message } = error as Error;
    port.postMessage(
      error instanceof InputError
        ? { type: "error", code: error.code, message }
        : { type: "error", message: stack },
    );
  }
};
