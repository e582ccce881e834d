/** What every POST goes through: the key, a place, and in the end one line of the log. */
import type { Context } from "hono";
import { timingSafeEqual } from "hono/utils/buffer";
import { InputError } from "../../src/errors.ts";
import type { Host } from "../../src/host.ts";
import { drain } from "./body.ts";
import type { Place } from "./capacity.ts";
import { problemFor, stoppingError } from "./problem.ts";
import type { Service } from "../service.ts";

/** One request that has been let in. */
export interface Visit {
  service: Service;
  request: Request;
  /** Which of the API keys it came with, counted from 1; 0 on an open service. */
  owner: number;
  place: Place;
  /** For the work before the reply begins, which it gives up once the instance is stopping. */
  host: Host;
  /** Its line of the log, which routes add to. */
  record: Record<string, unknown>;
  /** Frees the place and writes the log. A route calls it when its reply has been written. */
  end(): void;
}

async function ownerOf(request: Request, keys: readonly string[]): Promise<number> {
  if (keys.length === 0) return 0;
  const given = /^Bearer +(\S+)$/i.exec(request.headers.get("authorization") ?? "")?.[1];
  const matches = await Promise.all(keys.map((key) => timingSafeEqual(key, given ?? "")));
  if (matches.includes(true)) return matches.indexOf(true) + 1;
  throw new InputError(
    "unauthorized",
    given
      ? "The API key is not one of this service's"
      : "This service needs an API key: send the header Authorization: Bearer KEY",
  );
}

function untilStopping({ host, stopping }: Service): Host {
  const check = (): void => {
    if (stopping.aborted) throw stoppingError();
  };
  return { now: host.now, breathe: () => host.breathe()?.then(check) };
}

/** A handler that lets a request in for `route`, and turns what that throws into a refusal. */
export function admitting(
  service: Service,
  route: (visit: Visit) => Promise<Response>,
): (c: Context) => Promise<Response> {
  return async (c: Context): Promise<Response> => {
    const request = c.req.raw, began = service.host.now();
    const record: Visit["record"] = { route: c.req.path.slice(0, 40), status: 200 };
    let place: Place | undefined, ended = false;
    function end(): void {
      place?.release();
      if (!ended) service.log({ ...record, ms: Math.round(service.host.now() - began) });
      ended = true;
    }
    try {
      const owner = await ownerOf(request, service.apiKeys);
      if (owner > 0) record.key = owner;
      if (service.stopping.aborted) throw stoppingError();
      place = service.capacity.take();
      return await route({
        service,
        request,
        owner,
        place,
        host: untilStopping(service),
        record,
        end,
      });
    } catch (error) {
      const response = problemFor(error, service.onError);
      const code = error instanceof InputError ? error.code : "internal_error";
      Object.assign(record, { status: response.status, outcome: "refused", code });
      end();
      await drain(request);
      return response;
    }
  };
}
