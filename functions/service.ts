import { type Host, timerHost } from "../src/host.ts";
import { TableCache } from "./cache.ts";
import { Capacity } from "./http/capacity.ts";
import { DEFAULT_LIMITS, type Limits } from "./http/limits.ts";
import { Metrics } from "./metrics.ts";
import type { Answer, Order } from "./page/draw.ts";

/** What the routes of one instance share. None of it affects an answer. */
export interface Service {
  /** The first signs checkpoints, and any verifies them. */
  secrets(): readonly string[];
  /** The bearer keys that may post. With none, anybody may. */
  apiKeys: readonly string[];
  /** The origins whose pages may call the service, or "*". */
  corsOrigins: readonly string[];
  limits: Limits;
  host: Host;
  metrics: Metrics;
  /** Draws a result for the page. Left out, that is done on this thread, which it holds meanwhile. */
  draw?(order: Order): Promise<Answer>;
  capacity: Capacity;
  cache: TableCache;
  /** Aborts when the instance is stopping, which pauses every open fit. */
  stopping?: AbortSignal;
  /** Takes one record for each chunk, prediction or refusal. None holds data or a token. */
  log(record: Record<string, unknown>): void;
  /** Hears of faults that are not the request's. */
  onError(error: unknown): void;
}

export type Settings =
  & Partial<Omit<Service, "secrets" | "limits" | "capacity" | "cache" | "metrics">>
  & { secrets: readonly string[]; limits?: Partial<Limits> };

export function createService(settings: Settings): Service {
  const limits = { ...DEFAULT_LIMITS, ...settings.limits };
  const cache = new TableCache(limits.MAX_CACHE_BYTES);
  let { secrets } = settings;
  return {
    apiKeys: [],
    corsOrigins: [],
    host: timerHost(25),
    log: (record): void => console.log(JSON.stringify({ time: new Date(), ...record })),
    onError: console.error,
    ...settings,
    // With none given, one is made up when it is needed: workerd has no randomness before a request.
    secrets: () => secrets.length > 0 ? secrets : secrets = [crypto.randomUUID()],
    limits,
    cache,
    metrics: new Metrics(),
    capacity: new Capacity(limits, cache),
  };
}
