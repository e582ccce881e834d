/** How much one instance takes on at once: a number of requests, and the memory that they need. */
import { InputError } from "../../src/errors.ts";
import type { TableCache } from "../cache.ts";
import type { Limits } from "./limits.ts";

/** A request's share of the instance. */
export interface Place {
  /** Changes the share to `bytes` of memory, or throws `busy` if the others leave too little. */
  resize(bytes: number): void;
  /** Gives the share back. Doing so again has no effect. */
  release(): void;
}

function busy(cause: string): InputError {
  return new InputError("busy", `The service ${cause}: try again in a moment`);
}

export class Capacity {
  readonly #shares = new Map<Place, number>();

  constructor(private readonly limits: Limits, private readonly cache: TableCache) {}

  /** The requests that hold a place. */
  get taken(): number {
    return this.#shares.size;
  }

  take(): Place {
    const { MAX_FITS, MAX_WORK_BYTES } = this.limits, shares = this.#shares;
    if (shares.size >= MAX_FITS) throw busy(`is running its most fits at once (${MAX_FITS})`);
    const place: Place = {
      resize: (wanted: number): void => {
        if (!shares.has(place)) return;
        // A request within the other limits can always run alone, and leaves room for small ones.
        const bytes = Math.min(wanted, 0.9 * MAX_WORK_BYTES);
        let total = bytes;
        for (const [other, share] of shares) if (other !== place) total += share;
        if (total > MAX_WORK_BYTES) throw busy("has no memory to spare for a table of this size");
        shares.set(place, bytes);
        this.cache.shrink(MAX_WORK_BYTES - total);
      },
      release: (): void => void shares.delete(place),
    };
    shares.set(place, 0);
    return place;
  }
}
