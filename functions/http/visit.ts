/** What every POST goes through: the key, a place, and in the end one line of the log. */
import type { Context, Next } from "hono";
import { InputError } from "../../src/errors.ts";
import { afterYield, type Host } from "../../src/host.ts";
import { sha256 } from "../../src/run/digest.ts";
import type { Service } from "../service.ts";
import { drain } from "./body.ts";
import type { Place } from "./capacity.ts";
import { problemFor, stoppingError } from "./problem.ts";

/** One request that has been let in. */
export interface Visit {
  service: Service;
  request: Request;
  /** Which of the API keys it came with, counted from 1; 0 on an open service. */
  owner: number;
  place: Place;
  /** For the work before the reply begins, which it gives up if the instance stops or the client leaves. */
  host: Host;
  /**
   * The bytes of the body so far, as sent and once unpacked, and when the last of them came.
   * `abandon` lets go of a body that has been read only in part.
   */
  upload: { sent: number; unpacked: number; at: number; abandon?(): Promise<void> };
  /** Its line of the log, which routes add to. */
  record: Record<string, unknown>;
  /** Frees the place and writes the log. A route calls it when its reply has been written. */
  end(): void;
}

export type Route = (visit: Visit) => Promise<Response>;

/** Gives a request an id, for its reply and its line of the log. A proxy's id is kept if it is plain. */
export async function identify(c: Context, next: Next): Promise<void> {
  const given = c.req.header("x-request-id") ?? "";
  const id = /^[\w.:=-]{1,128}$/.test(given) ? given : crypto.randomUUID();
  c.set("requestId", id);
  await next();
  c.res.headers.set("x-request-id", id);
}

async function ownerOf(request: Request, keys: readonly string[]): Promise<number> {
  if (keys.length === 0) return 0;
  const given = /^Bearer +(\S+)$/i.exec(request.headers.get("authorization") ?? "")?.[1];
  // Hashes are compared, so that the time taken says nothing of a key.
  const [hash, ...known] = await Promise.all([given ?? "", ...keys].map(sha256));
  if (known.includes(hash)) return known.indexOf(hash) + 1;
  throw new InputError(
    "unauthorized",
    given
      ? "The API key is not one of this service's"
      : "This service needs an API key: send the header Authorization: Bearer KEY",
  );
}

/** Work that is over sooner than this after the upload does not ask whether the client is still there. */
const BRIEF_MS = 250;

function whileWanted({ host, stopping }: Service, request: Request, upload: Visit["upload"]): Host {
  function check(): void {
    if (stopping?.aborted) throw stoppingError();
    if (host.now() - upload.at > BRIEF_MS && request.signal.aborted) {
      throw new InputError("left", "The client has left");
    }
  }
  return { now: host.now, breathe: () => afterYield(host)?.then(check) };
}

/** A handler that lets a request in for `route`, and turns what that throws into a refusal. */
export function admitting(
  service: Service,
  path: string,
  route: Route,
): (c: Context) => Promise<Response> {
  return async (c: Context): Promise<Response> => {
    const request = c.req.raw, began = service.host.now();
    const record: Visit["record"] = { requestId: c.get("requestId"), route: path, status: 200 };
    const upload: Visit["upload"] = { sent: 0, unpacked: 0, at: began };
    let place: Place | undefined, ended = false;
    function end(): void {
      place?.release();
      if (ended) return;
      ended = true;
      const line = { ...record, bytes: upload.sent, ms: Math.round(service.host.now() - began) };
      service.metrics.count(line);
      service.log(line);
    }
    try {
      const owner = await ownerOf(request, service.apiKeys);
      if (owner > 0) record.key = owner;
      if (service.stopping?.aborted) throw stoppingError();
      service.cache.expire();
      place = service.capacity.take(owner);
      const host = whileWanted(service, request, upload);
      return await route({ service, request, owner, place, host, upload, record, end });
    } catch (error) {
      const response = problemFor(error, service.onError), { status } = response;
      const code = error instanceof InputError ? error.code : "internal_error";
      Object.assign(
        record,
        { status },
        code === "left" ? { outcome: code } : { outcome: "refused", code },
      );
      end();
      await upload.abandon?.();
      await drain(request);
      return response;
    }
  };
}
