/** One fit's dealings with the service: which instance to ask, what to send, when to try again. */
import type { Budget, FitEvent } from "../run/events.ts";
import type { Leg } from "../run/spread.ts";
import { requestChunk } from "./chunk.ts";
import { Interruption, RemoteError } from "./error.ts";
import { jsonBody, type Upload } from "./upload.ts";

/** The service's address, or those of several instances that share a `CHECKPOINT_SECRET`. */
export type Server = string | URL | readonly (string | URL)[];

/** How to run a remote fit. */
export interface RemoteControl {
  /** Abandons the fit, which then throws the signal's reason. */
  signal?: AbortSignal;
  /** The token of an earlier `paused` or `checkpoint` event for the same data and options. */
  checkpoint?: string;
  /**
   * The size of each chunk. The fit carries on after each, to its end. Where an instance says that
   * preparing takes most of `ms`, the next chunk is asked for with more.
   */
  budget?: Budget;
  /** One of the service's `API_KEYS`. */
  apiKey?: string;
  /** How many independent parts, such as folds, to run at once. Left out, one for each address. */
  jobs?: number;
  /** How long to keep retrying while the fit gets no further, in milliseconds (60,000). */
  retryMs?: number;
  /** How long a stream may be silent before it counts as cut, in milliseconds (10,000). */
  stallMs?: number;
  /** Hears of each interruption, and of how long it is until the next try. */
  onRetry?(retry: { reason: string; waitMs: number }): void;
}

/** Data up to this size goes with every chunk, which is cheaper than risking a second request. */
const SMALL_BYTES = 32_768;
const FIRST_WAIT_MS = 100;
const LONGEST_WAIT_MS = 4000;
/** An address that has never answered is more likely mistyped than restarting. */
const FIRST_CONTACT_MS = 3000;
/** How long after a failure a session goes back to its own instance. */
const AWAY_MS = 10_000;

/** Where a chunk's minimum is more than this share of its budget, it does too little to be worth asking for. */
const MOST_PREPARING = 3 / 4;
/** The next one then gets this many minimums, so that the fit takes 1.5 times an unbroken run at most. */
const MINIMUMS = 3;

export function endpointsOf(server: Server): URL[] {
  const addresses = [server].flat().map(String), page = globalThis.location?.href;
  const refuse = (cause: string): never => {
    const advice = "give an address such as http://127.0.0.1:8000";
    throw new RemoteError("invalid_server", `${cause}: ${advice}`, 400);
  };
  if (addresses.length === 0) refuse("The list of servers is empty");
  return addresses.map((address) => {
    const url = URL.canParse(address, page) ? new URL(address, page) : undefined;
    if (!url || !/^https?:$/.test(url.protocol)) {
      return refuse(`${JSON.stringify(address)} is not an HTTP address`);
    }
    url.pathname = url.pathname.replace(/(\/v1\/fit)?\/*$/, "/v1/fit");
    return url;
  });
}

function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(wake, signal?.aborted ? 0 : ms);
    signal?.addEventListener("abort", wake);
    function wake(): void {
      clearTimeout(timer);
      signal?.removeEventListener("abort", wake);
      resolve();
    }
  });
}

/** A line of requests, one at a time. It keeps to the endpoint `home` while that answers. */
export class Session {
  #at: number;
  #answered: boolean;
  /** The first request always carries the data, so that a checkpoint is checked against it. */
  #uploadsDue = 1;
  #cacheMisses = 0;
  #failures = 0;
  #failingSince = 0;
  /** What the last chunk needed to prepare, take one step and pause. */
  #minimumMs = 0;

  constructor(
    private readonly endpoints: readonly URL[],
    private readonly upload: Upload,
    private readonly options: unknown,
    private readonly control: RemoteControl,
    private readonly home: number,
  ) {
    this.#at = home;
    this.#answered = control.checkpoint !== undefined || home > 0;
  }

  /** The events of one chunk, and of the tries before it that were cut short. */
  async *chunk(leg: Leg, signal: AbortSignal): AsyncGenerator<FitEvent, void> {
    const { apiKey, stallMs = 10_000 } = this.control;
    if (performance.now() - this.#failingSince > AWAY_MS) this.#at = this.home;
    for (;;) {
      const fields = { options: this.options, budget: this.#budget(), ...leg };
      const withData = this.#uploadsDue > 0 || this.upload.bytes <= SMALL_BYTES || !leg.checkpoint;
      const body = withData ? this.upload.body(fields) : jsonBody(fields);
      const url = this.endpoints[this.#at % this.endpoints.length];
      try {
        for await (const event of requestChunk(url, body, { signal, apiKey, stallMs })) {
          if (event.type === "start") {
            this.#answered = true;
            if (withData) this.#uploadsDue = Math.max(0, this.#uploadsDue - 1);
          } else if (event.type === "checkpoint" || event.type === "paused") {
            this.#failures = 0;
            if (event.type === "paused") this.#minimumMs = event.minimumMs ?? 0;
            // A chunk's own token holds which part it is, and the parts that it has joined.
            leg = { checkpoint: event.checkpoint, split: leg.split };
          } else if (event.type === "failed") {
            if (event.code === "checkpoint_newer") throw new Interruption(event.detail, 503);
            const status = event.code === "internal_error" ? 500 : 400;
            const { code, detail, checkpoint } = event;
            throw Object.assign(new RemoteError(code, detail, status), { checkpoint });
          }
          yield event;
        }
        return;
      } catch (error) {
        const missed = error instanceof RemoteError && error.code === "data_required" && !withData;
        // Behind a balancer, misses mean that more instances have yet to see the data.
        if (missed) this.#uploadsDue = ++this.#cacheMisses + 1;
        else if (error instanceof RemoteError && error.status === 413 && leg.join?.[1]) {
          // Any first few parts may be joined, and the rest are run again.
          leg = { ...leg, join: leg.join.slice(0, leg.join.length >> 1) };
        } else if (error instanceof Interruption) await this.#backOff(error, url, signal);
        else throw error;
      }
    }
  }

  #budget(): Budget | undefined {
    const { budget } = this.control, needed = this.#minimumMs;
    if (budget?.ms === undefined || needed <= MOST_PREPARING * budget.ms) return budget;
    return { ...budget, ms: MINIMUMS * needed };
  }

  async #backOff(cut: Interruption, url: URL, signal: AbortSignal): Promise<void> {
    const { retryMs = 60_000, onRetry } = this.control, count = this.endpoints.length;
    if (this.#failures++ === 0) this.#failingSince = performance.now();
    this.#answered ||= cut.status !== undefined;
    this.#at++;
    // Every instance gets its try before any waiting. Jitter keeps clients from returning together.
    const rounds = this.#failures / count, untried = !Number.isInteger(rounds);
    const pause = Math.min(LONGEST_WAIT_MS, FIRST_WAIT_MS * 2 ** (rounds - 1));
    const waitMs = untried
      ? 0
      : Math.ceil(Math.max(0, cut.retryAfterMs) + pause * (0.5 + Math.random() / 2));
    const patience = this.#answered ? retryMs : this.control.retryMs ?? FIRST_CONTACT_MS;
    if (!untried && performance.now() + waitMs - this.#failingSince > patience) {
      const message = `Gave up on ${url.origin} after ${this.#failures} ${
        this.#failures === 1 ? "try" : "tries"
      }: ${cut.message}`;
      throw new RemoteError("unreachable", message, cut.status);
    }
    onRetry?.({ reason: cut.message, waitMs });
    await sleep(waitMs, signal);
  }
}
