/**
 * Splits a multipart form as it arrives. The runtime's `formData()` copies the whole body and then
 * scans it in one go, which blocks the event loop for too long.
 */
import { joined } from "../../src/table/read/bytes.ts";
import type { Pieces } from "./body.ts";
import { invalidRequest } from "./problem.ts";

export interface Part {
  name: string;
  pieces: Uint8Array[];
}

const MOST_PARTS = 200;
const MOST_HEADER_BYTES = 8192;
const HEADERS_END = Uint8Array.of(13, 10, 13, 10);

function malformed(cause: string): Error {
  return invalidRequest(`The body is not a valid multipart form: ${cause}`);
}

function find(bytes: Uint8Array, needle: Uint8Array): number {
  const last = bytes.length - needle.length;
  for (let at = bytes.indexOf(13); at >= 0 && at <= last; at = bytes.indexOf(13, at + 1)) {
    let same = 1;
    while (same < needle.length && bytes[at + same] === needle[same]) same++;
    if (same === needle.length) return at;
  }
  return -1;
}

function nameIn(headers: Uint8Array): string {
  const disposition = /^content-disposition:.*?;\s*name=(?:"([^"]*)"|([^\s;]+))/im;
  const match = disposition.exec(new TextDecoder().decode(headers));
  if (!match) throw malformed("a field has no name");
  return match[1] ?? match[2];
}

export async function readParts(body: Pieces, contentType: string): Promise<Part[]> {
  const boundary = /;\s*boundary=(?:"([^"]{1,200})"|([^\s;]{1,200}))/i.exec(contentType);
  if (!boundary) throw malformed("Content-Type has no boundary, so let the HTTP client set it");
  const delimiter = new TextEncoder().encode(`\r\n--${boundary[1] ?? boundary[2]}`);
  const parts: Part[] = [];
  // The first delimiter has no line before it.
  let rest: Uint8Array = Uint8Array.of(13, 10), state: "content" | "headers" | "done" = "content";

  /** Takes what it can from `rest`, and says whether there may be more to take. */
  function advance(): boolean {
    if (state === "content") {
      const at = find(rest, delimiter);
      const end = at >= 0 ? at : Math.max(0, rest.length - delimiter.length + 1);
      if (end > 0) parts.at(-1)?.pieces.push(rest.subarray(0, end));
      rest = rest.subarray(at >= 0 ? at + delimiter.length : end);
      if (at >= 0) state = "headers";
      return at >= 0;
    }
    if (rest[0] === 45 && rest[1] === 45) state = "done";
    if (state === "done") return false;
    const at = find(rest.subarray(0, MOST_HEADER_BYTES), HEADERS_END);
    if (at < 0 && rest.length > MOST_HEADER_BYTES) throw malformed("a field's headers do not end");
    if (at < 0) return false;
    if (parts.length === MOST_PARTS) throw malformed(`it has over ${MOST_PARTS} fields`);
    parts.push({ name: nameIn(rest.subarray(0, at)), pieces: [] });
    rest = rest.subarray(at + HEADERS_END.length);
    state = "content";
    return true;
  }

  const done = (): boolean => state === "done";
  for await (const piece of body) {
    if (done()) continue;
    rest = joined([rest, piece]);
    while (advance());
  }
  if (!done()) throw malformed("it ends too soon");
  return parts;
}
