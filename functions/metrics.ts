/** An instance's counters, in Prometheus' text format. They are sums over the lines of its log. */
import type { Service } from "./service.ts";

const COUNTERS = {
  requests_total: "POST requests that have ended",
  request_seconds_total: "The time that they took",
  request_bytes_total: "The bytes of their bodies, as sent",
  steps_total: "Solver steps",
  resumes_total: "Chunks that resumed a fit, by whether its table was in the cache",
};
type Counter = keyof typeof COUNTERS;

function family(name: string, type: string, help: string, samples: [string, number][]): string {
  const lines = samples.map(([labels, value]) => `sparsefit_${name}${labels} ${value}\n`);
  return `# HELP sparsefit_${name} ${help}\n# TYPE sparsefit_${name} ${type}\n${lines.join("")}`;
}

export class Metrics {
  readonly #counts = new Map<Counter, Map<string, number>>();

  /** Every label is one of the service's own words, so none needs escaping and they are few. */
  #add(name: Counter, labels: Record<string, unknown>, amount: number): void {
    const pairs = Object.entries(labels).filter(([, value]) => value !== undefined);
    const key = `{${pairs.map(([label, value]) => `${label}="${value}"`).join(",")}}`;
    const counts = this.#counts.get(name) ?? new Map<string, number>();
    this.#counts.set(name, counts.set(key, (counts.get(key) ?? 0) + amount));
  }

  count(record: Record<string, unknown>): void {
    const { route, status, outcome, code, method, cached } = record;
    const { ms, bytes, fromStep, toStep } = record as Record<string, number>;
    this.#add("requests_total", { route, status, outcome, code }, 1);
    this.#add("request_seconds_total", { route }, ms / 1000);
    this.#add("request_bytes_total", { route }, bytes);
    if (toStep !== undefined) this.#add("steps_total", { method }, toStep - fromStep);
    if (cached !== undefined) this.#add("resumes_total", { cached }, 1);
  }

  text({ capacity, cache }: Service): string {
    const counters = Object.entries(COUNTERS).map(([name, help]) =>
      family(name, "counter", help, [...this.#counts.get(name as Counter) ?? []])
    );
    const gauge = (name: string, help: string, value: number): string =>
      family(name, "gauge", help, [["", value]]);
    return [
      ...counters,
      gauge("open_requests", "POST requests under way", capacity.taken),
      gauge("work_bytes", "The memory that they are estimated to hold", capacity.bytes),
      gauge("cache_bytes", "The memory of cached tables", cache.bytes),
    ].join("");
  }
}
