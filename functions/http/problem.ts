/** Refusals, as RFC 9457 problem details. */
import { InputError } from "../../src/errors.ts";

const TITLES: Record<number, string> = {
  400: "Bad Request",
  401: "Unauthorized",
  404: "Not Found",
  405: "Method Not Allowed",
  408: "Request Timeout",
  409: "Conflict",
  413: "Content Too Large",
  415: "Unsupported Media Type",
  429: "Too Many Requests",
  500: "Internal Server Error",
  503: "Service Unavailable",
};

/** The status of each `InputError` that is not a plain 400. */
const STATUSES: Record<string, number> = {
  unauthorized: 401,
  request_timeout: 408,
  checkpoint_data_mismatch: 409,
  checkpoint_options_mismatch: 409,
  checkpoint_engine: 409,
  data_required: 409,
  too_large: 413,
  unsupported_media_type: 415,
  too_many_fits: 429,
  busy: 503,
  checkpoint_newer: 503,
  stopping: 503,
};

const HEADERS: Record<number, Record<string, string>> = {
  401: { "www-authenticate": "Bearer" },
  429: { "retry-after": "1" },
  503: { "retry-after": "1" },
};

export function problem(
  status: number,
  code: string,
  detail: string,
  headers: Record<string, string> = {},
): Response {
  const body = JSON.stringify({ type: "about:blank", title: TITLES[status], status, code, detail });
  return new Response(body, {
    status,
    headers: { "content-type": "application/problem+json", ...HEADERS[status], ...headers },
  });
}

export function problemFor(error: unknown, onError: (error: unknown) => void): Response {
  if (error instanceof InputError) {
    return problem(STATUSES[error.code] ?? 400, error.code, error.message);
  }
  onError(error);
  return problem(500, "internal_error", "The request failed through a fault in sparsefit");
}

export function invalidRequest(message: string): InputError {
  return new InputError("invalid_request", message);
}

export function stoppingError(): InputError {
  return new InputError("stopping", "This instance is stopping: send the request again");
}
