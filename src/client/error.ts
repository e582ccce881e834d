/**
 * A fit that the service refused or could not finish. The message is the service's explanation.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { RemoteError, remoteFit } from "@sparsefit/sparsefit/client";
 *
 * const error = await remoteFit("no address", [[1, 2], [3, 5]]).catch((error) => error);
 * assert(error instanceof RemoteError);
 * assert.equal(error.code, "invalid_server");
 * ```
 */
export class RemoteError extends Error {
  override name = "RemoteError";
  /** The service's stable code, or "unreachable" once retrying has been given up. */
  readonly code: string;
  /** The HTTP status, if there was a reply: 400 to 499 where the request is at fault. */
  readonly status: number | undefined;
  /** The last good checkpoint, if there is one, from which another call can carry on. */
  checkpoint: string | undefined;

  /** Makes an error of the kind `code`. */
  constructor(code: string, message: string, status?: number) {
    super(message);
    this.code = code;
    this.status = status;
  }
}

/** A chunk that was cut short, or put off, for a reason that may pass. */
export class Interruption extends Error {
  constructor(message: string, readonly status?: number, readonly retryAfterMs: number = 0) {
    super(message);
  }
}
