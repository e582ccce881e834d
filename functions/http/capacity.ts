/** How much one instance takes on at once: a number of requests, and the memory that they need. */
import { InputError } from "../../src/errors.ts";
import type { TableCache } from "../cache.ts";
import type { Limits } from "./limits.ts";

/** A request's share of the instance. */
export interface Place {
  /** Changes the share to `bytes` of memory, or throws `busy` if the others leave too little. */
  resize(bytes: number): void;
  /** Counts it among the fits once its body is in, or throws `busy`. An upload holds only memory. */
  start(): void;
  /** Gives the share back. Doing so again has no effect. */
  release(): void;
}

interface Share {
  owner: number;
  bytes: number;
  started: boolean;
  renewedAt: number;
}

/** What an open connection holds before any of its body has come. */
const CONNECTION_BYTES = 1 << 14;
/**
 * workerd drops a request whose client has left, with its timers and without running any more of its
 * code. So a timer renews each share, and one that goes unrenewed for a while has lapsed.
 */
const RENEWAL_MS = 1000, LAPSE_MS = 5000;

function busy(cause: string): InputError {
  return new InputError("busy", `The service ${cause}: try again in a moment`);
}

export class Capacity {
  readonly #shares = new Set<Share>();

  constructor(private readonly limits: Limits, private readonly cache: TableCache) {}

  /** The requests that hold a place. */
  get taken(): number {
    return this.#held().length;
  }

  /** The memory of them all. */
  get bytes(): number {
    return this.#held().reduce((total, { bytes }) => total + bytes, 0);
  }

  #held(): Share[] {
    const now = performance.now();
    for (const share of this.#shares) {
      if (now - share.renewedAt > LAPSE_MS) this.#shares.delete(share);
    }
    return [...this.#shares];
  }

  #checkFits(): void {
    const { MAX_FITS } = this.limits;
    if (this.#held().filter(({ started }) => started).length < MAX_FITS) return;
    throw busy(`is running its most fits at once (${MAX_FITS})`);
  }

  #resize(share: Share, wanted: number): void {
    // A request that has been admitted can always run alone, and leaves room for small ones.
    const { MAX_WORK_BYTES } = this.limits, bytes = Math.min(wanted, 0.9 * MAX_WORK_BYTES);
    const total = this.#held().reduce(
      (sum, other) => sum + (other === share ? 0 : other.bytes),
      bytes,
    );
    if (total > MAX_WORK_BYTES) throw busy("has no memory to spare for a table of this size");
    share.bytes = bytes;
    this.cache.shrink(MAX_WORK_BYTES - total);
  }

  /** `owner` is the request's API key, counted from 1, or 0 on an open service. */
  take(owner: number): Place {
    const { MAX_FITS_PER_KEY, MAX_WORK_BYTES } = this.limits, shares = this.#shares;
    if (
      owner > 0 && this.#held().filter((held) => held.owner === owner).length >= MAX_FITS_PER_KEY
    ) {
      throw new InputError(
        "too_many_fits",
        `This API key is running its most fits at once (${MAX_FITS_PER_KEY}): try again when one has ended`,
      );
    }
    this.#checkFits();
    const share: Share = { owner, bytes: 0, started: false, renewedAt: 0 };
    const least = Math.min(CONNECTION_BYTES, MAX_WORK_BYTES / 100);
    const renew = (): void =>
      void shares.add(Object.assign(share, { renewedAt: performance.now() }));
    this.#resize(share, least);
    renew();
    const timer = setInterval(renew, RENEWAL_MS);
    let released = false;
    return {
      resize: (bytes: number): void => released ? undefined : this.#resize(share, least + bytes),
      start: (): void => {
        if (!share.started) this.#checkFits();
        share.started = true;
      },
      release(): void {
        clearInterval(timer);
        shares.delete(share);
        released = true;
      },
    };
  }
}
