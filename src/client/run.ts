/** A remote fit from its first chunk to its last. */
import type { FitEvent } from "../run/events.ts";
import type { Table } from "../table/table.ts";
import { endpointsOf, type RemoteControl, type Server, Session } from "./session.ts";
import { tableUpload, type Upload } from "./upload.ts";

export async function* uploadEvents(
  server: Server,
  upload: Upload,
  options: unknown,
  control: RemoteControl,
): AsyncGenerator<FitEvent, void> {
  const session = new Session(endpointsOf(server), upload, options, control);
  // A chunk that is tried again repeats the steps since its checkpoint.
  const seen = { progress: -1, snapshot: -1 };
  for (let { checkpoint } = control;;) {
    for await (const event of session.chunk(checkpoint)) {
      if (event.type === "progress" || event.type === "snapshot") {
        if (event.step <= seen[event.type] || event.step < seen.progress) continue;
        seen[event.type] = event.step;
      }
      yield event;
      if (event.type === "result") return;
      if (event.type === "paused") checkpoint = event.checkpoint;
    }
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
