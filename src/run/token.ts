/** Checkpoint tokens: `sf1.PAYLOAD.SIGNATURE`, in base64url, signed with HMAC-SHA-256. */
import { InputError } from "../errors.ts";
import type { Bounds } from "../methods/method.ts";
import type { Snapshot } from "../solver/contract.ts";
import { fromBase64, toBase64 } from "./base64.ts";
import { decode, encode } from "./codec.ts";

const PREFIX = "sf1";

/**
 * The version of the solvers' states and arithmetic. Raise it with any change that alters either:
 * a fit then starts afresh from another engine's token, as `upgrade.ts` describes.
 */
export const ENGINE = 4;

/** Signs tokens where no secret is set. It is public, so it catches damage but not forgery. */
export const LOCAL_SECRET = "sparsefit local checkpoint";

export interface PartState {
  /** A hash of the token at which the fit was split. */
  parent: string;
  index: number;
  state?: unknown;
  finished?: { output: unknown };
}

export interface Checkpoint {
  engine: number;
  data: string;
  options: Record<string, string>;
  step: number;
  state: unknown;
  /** The latest iterate, for those who watch. */
  snapshot?: Snapshot;
  bounds?: Bounds;
  /** True once the fit has started afresh from another engine's token. */
  restarted?: boolean;
  /** Where a later engine had got to, which this one carries along unread. */
  newer?: Checkpoint;
  /** Present in the token of one part of a split fit, whose `step` counts that part's steps alone. */
  part?: PartState;
}

/** The secrets in a comma-separated setting. The first signs, and any verifies. */
export function secretsIn(setting: string | undefined): string[] {
  return (setting ?? "").split(",").map((secret) => secret.trim()).filter((secret) => secret);
}

function keyOf(secret: string): Promise<CryptoKey> {
  const bytes = new TextEncoder().encode(secret), algorithm = { name: "HMAC", hash: "SHA-256" };
  return crypto.subtle.importKey("raw", bytes, algorithm, false, ["sign", "verify"]);
}

export async function seal(checkpoint: Checkpoint, secrets: readonly string[]): Promise<string> {
  const body = `${PREFIX}.${toBase64(encode(checkpoint))}`;
  const signature = await crypto.subtle.sign(
    "HMAC",
    await keyOf(secrets[0]),
    new TextEncoder().encode(body),
  );
  return `${body}.${toBase64(new Uint8Array(signature))}`;
}

/** Opens a token. Nothing in it is decoded until its signature has been checked. */
export async function unseal(token: string, secrets: readonly string[]): Promise<Checkpoint> {
  const version = /^sf\d{1,4}(?=\.)/.exec(token)?.[0], cut = token.lastIndexOf(".");
  if (version && version !== PREFIX) {
    throw new InputError(
      "checkpoint_version",
      `The checkpoint's format (${version}) is unknown here: it was altered, or is from a newer release`,
    );
  }
  const signed = token.slice(cut + 1), body = token.slice(0, cut);
  // The last character has two spare bits, which must be zero, so that a token has one spelling.
  if (!version || !/^[\w-]{42}[AEIMQUYcgkosw048]$/.test(signed)) {
    throw new InputError(
      "checkpoint_invalid",
      "The checkpoint is not a whole token, so it was cut short or altered: send it exactly as it came",
    );
  }
  const bytes = new TextEncoder().encode(body);
  for (const secret of secrets) {
    if (await crypto.subtle.verify("HMAC", await keyOf(secret), fromBase64(signed), bytes)) {
      return decode(fromBase64(body.slice(PREFIX.length + 1))) as Checkpoint;
    }
  }
  throw new InputError(
    "checkpoint_invalid",
    "The checkpoint's signature is wrong: it was altered, or signed with another CHECKPOINT_SECRET",
  );
}
