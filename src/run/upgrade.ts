/**
 * What a token from another engine is worth. Its state cannot be read, and its iterate may be a
 * fold's or a losing candidate's, so the fit starts afresh.
 *
 * During a rolling upgrade a fit's chunks may alternate between engines. The older one then carries
 * the newer one's checkpoint along, unread, and the newer goes on from there. So the newer engine
 * never loses a step, and the fit ends; after a rollback, the older ends it by itself.
 */
import { InputError, type Warning } from "../errors.ts";
import { type Checkpoint, ENGINE } from "./token.ts";

export const RESTARTED: Warning = {
  code: "checkpoint_restarted",
  message: "The checkpoint came from another release, so the fit started afresh",
};

/** Engine 1's digest of the data covered the reader's wording, so a mismatch there proves nothing. */
export function bindsData({ engine }: Checkpoint): boolean {
  return engine > 1;
}

export interface Resumption {
  /** The checkpoint that this engine can go on from, if there is one. */
  own?: Checkpoint;
  newer?: Checkpoint;
  restarted: boolean;
}

/** `isPart` says that the request is for one part of a split fit. */
export function resumptionOf(token: Checkpoint | undefined, isPart: boolean): Resumption {
  if (!token) return { restarted: false };
  if (token.engine === ENGINE) {
    return { own: token, newer: token.newer, restarted: !!token.restarted };
  }
  if (isPart || token.part) {
    throw new InputError(
      "checkpoint_engine",
      "Another release split this fit, so this one cannot run its parts: resume the whole fit from the checkpoint at which it was split",
    );
  }
  const latest = token.newer ?? token;
  if (latest.engine === ENGINE) return resumptionOf(latest, false);
  return { newer: latest.engine > ENGINE ? latest : undefined, restarted: true };
}
