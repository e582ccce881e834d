import { type Host, timerHost } from "../src/host.ts";

/** What the routes of one instance share. None of it affects an answer. */
export interface Service {
  /** The first signs checkpoints, and any verifies them. */
  secrets: readonly string[];
  host: Host;
  /** Aborts when the instance is stopping, which pauses every open fit. */
  stopping: AbortSignal;
  /** Hears of faults that are not the request's. */
  onError(error: unknown): void;
}

export function createService(settings: Pick<Service, "secrets"> & Partial<Service>): Service {
  const stopping = new AbortController().signal;
  return { host: timerHost(25), stopping, onError: console.error, ...settings };
}
