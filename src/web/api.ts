/// <reference lib="dom" />
/** Requests other than the fit itself, and the API key that all requests carry. */
import { RemoteError } from "../client/mod.ts";
import { jsonBody, uploadOf } from "../client/upload.ts";
import { byId, setText } from "./dom.ts";

/** The service, wherever a proxy has mounted it. */
export const server: string = new URL(".", location.href).href;

const KEY = "sparsefit key";
const keyInput = byId<HTMLInputElement>("key");
/** What was refused for want of a key, to be tried again with the next one. */
const waiting = new Set<() => unknown>();

let key = "";

export function apiKey(): string | undefined {
  return key || undefined;
}

function showKeyForm(shown: boolean): void {
  byId("key-form").hidden = !shown;
  byId("key-toggle").ariaExpanded = String(shown);
  (shown ? keyInput : byId("key-toggle")).focus();
}

function keyError(message: string): void {
  setText("key-error", message);
  keyInput.ariaInvalid = String(message !== "");
}

export function setUpKey(): void {
  // Browsers that block storage throw on the mere mention of it. The key then lasts until a reload.
  const stored = <Value>(act: (storage: Storage) => Value): Value | undefined => {
    try {
      return act(sessionStorage);
    } catch {
      return undefined;
    }
  };
  key = keyInput.value = stored((storage) => storage.getItem(KEY)) ?? "";
  byId("key-toggle").onclick = (): void => showKeyForm(Boolean(byId("key-form").hidden));
  byId("key-form").onsubmit = (event): void => {
    event.preventDefault();
    if (/[^!-~]/.test(keyInput.value.trim())) {
      return keyError("A key has no spaces or accents: copy it again");
    }
    key = keyInput.value.trim();
    stored((storage) => storage.setItem(KEY, key));
    keyError("");
    showKeyForm(false);
    const retries = [...waiting];
    waiting.clear();
    for (const retry of retries) retry();
  };
}

/** If the error is about the key, asks for one and runs `retry` once it is given. */
export function askedForKey(error: unknown, retry: () => unknown): boolean {
  if (!(error instanceof RemoteError) || error.status !== 401) return false;
  waiting.add(retry);
  showKeyForm(true);
  keyError(apiKey() ? "The server does not accept this key" : "This server needs an API key");
  return true;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A file, and the file options to read it by. */
export interface Upload {
  file: Blob;
  reading: Record<string, unknown>;
}

/** A GET, or with a body a POST. A refusal is thrown with the server's explanation. */
export async function request(path: string, body?: Blob): Promise<Response> {
  const headers = new Headers();
  if (body && apiKey()) headers.set("authorization", `Bearer ${apiKey()}`);
  const response = await fetch(server + path, { method: body ? "POST" : "GET", headers, body })
    .catch(() => {
      throw new RemoteError("unreachable", "The server did not answer: check that it is running");
    });
  if (response.ok) return response;
  const { status } = response, problem = await response.json().catch(() => undefined);
  const detail = problem?.detail ?? `The server answered with status ${status}`;
  throw new RemoteError(problem?.code ?? "unexpected_reply", detail, status);
}

export async function get<Reply>(path: string): Promise<Reply> {
  return await (await request(path)).json();
}

/** Calls one of the page's own routes. */
export async function post<Reply>(route: string, fields: object, data?: Upload): Promise<Reply> {
  const body = data
    ? uploadOf({ file: data.file, ...data.reading }).body(fields)
    : jsonBody(fields);
  return await (await request(`page/${route}`, body)).json();
}

/** Whether the same request could succeed later. */
export function mayPass(error: unknown): boolean {
  if (!(error instanceof RemoteError)) return false;
  return error.code === "unreachable" || [401, 408, 429, 502, 503, 504].includes(error.status ?? 0);
}
