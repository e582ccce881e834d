/** A remote fit from its first chunk to its last. */
import type { FitEvent } from "../run/events.ts";
import { type RunLeg, spreadEvents } from "../run/spread.ts";
import type { Table } from "../table/table.ts";
import { RemoteError } from "./error.ts";
import { endpointsOf, type RemoteControl, type Server, Session } from "./session.ts";
import { tableUpload, type Upload } from "./upload.ts";

export async function* uploadEvents(
  server: Server,
  upload: Upload,
  options: unknown,
  control: RemoteControl,
): AsyncGenerator<FitEvent, void> {
  const endpoints = endpointsOf(server), { jobs = endpoints.length } = control;
  if (!Number.isInteger(jobs) || jobs < 1) {
    throw new RemoteError("invalid_option", `jobs cannot be ${jobs}: give 1 or more`, 400);
  }
  const sessions: Session[] = [];
  const run: RunLeg = (leg, lane, signal) =>
    (sessions[lane] ??= new Session(endpoints, upload, options, control, lane)).chunk(leg, signal);
  // A chunk that is tried again repeats the steps since its checkpoint.
  const seen = { progress: -1, snapshot: -1 };
  let { checkpoint } = control, inParts = false, saved = 0;
  try {
    for await (const event of spreadEvents(run, jobs, control)) {
      if (event.type === "progress" || event.type === "snapshot") {
        if (event.step <= seen[event.type] || event.step < seen.progress) continue;
        seen[event.type] = event.step;
      }
      // A chunk that begins before its token's step is another release's, which counts its own steps.
      if (event.type === "start" && event.step < saved) seen.progress = seen.snapshot = event.step;
      if (event.type === "checkpoint" || event.type === "paused") {
        ({ checkpoint, step: saved } = event);
      }
      if (event.type === "start" || event.type === "paused") inParts = "parts" in event;
      yield event;
    }
  } catch (error) {
    // The token of a part that failed would not resume the whole fit.
    if (error instanceof RemoteError && (inParts || !error.checkpoint)) {
      error.checkpoint = checkpoint;
    }
    throw error;
  }
}

/** `remoteEvents` for a table that has been read already. */
export function tableEvents(
  server: Server,
  table: Table,
  options: unknown = {},
  control: RemoteControl = {},
): AsyncGenerator<FitEvent, void> {
  return uploadEvents(server, tableUpload(table), options, control);
}
