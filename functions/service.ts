import { type Host, timerHost } from "../src/host.ts";
import { TableCache } from "./cache.ts";
import { Capacity } from "./http/capacity.ts";
import { DEFAULT_LIMITS, type Limits } from "./http/limits.ts";

/** What the routes of one instance share. None of it affects an answer. */
export interface Service {
  /** The first signs checkpoints, and any verifies them. */
  secrets: readonly string[];
  /** The bearer keys that may post. With none, anybody may. */
  apiKeys: readonly string[];
  /** The origins whose pages may call the service, or "*". */
  corsOrigins: readonly string[];
  limits: Limits;
  host: Host;
  capacity: Capacity;
  cache: TableCache;
  /** Aborts when the instance is stopping, which pauses every open fit. */
  stopping: AbortSignal;
  /** Takes one record for each chunk, prediction or refusal. None holds data or a token. */
  log(record: Record<string, unknown>): void;
  /** Hears of faults that are not the request's. */
  onError(error: unknown): void;
}

export type Settings =
  & Pick<Service, "secrets">
  & Partial<Omit<Service, "limits" | "capacity" | "cache">>
  & { limits?: Partial<Limits> };

export function createService(settings: Settings): Service {
  const limits = { ...DEFAULT_LIMITS, ...settings.limits };
  const cache = new TableCache(limits.MAX_CACHE_BYTES);
  return {
    apiKeys: [],
    corsOrigins: [],
    host: timerHost(25),
    stopping: new AbortController().signal,
    log: (): void => {},
    onError: console.error,
    ...settings,
    limits,
    cache,
    capacity: new Capacity(limits, cache),
  };
}
