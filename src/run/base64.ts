/** base64url, by the runtime's own methods where it has them, or else by `Buffer` or by `btoa`. */

interface NodeBuffer {
  from(data: Uint8Array | string, encoding?: string): Uint8Array & { toString(as: string): string };
}

const native = typeof Uint8Array.fromBase64 === "function";
const buffer = (): NodeBuffer | undefined => Reflect.get(globalThis as object, "Buffer");
/** Bytes that are passed as arguments at a time. A multiple of 3 needs no padding. */
const PIECE = 3 * 4096;

export function toBase64(bytes: Uint8Array): string {
  if (native) return bytes.toBase64({ alphabet: "base64url", omitPadding: true });
  if (buffer()) return buffer()!.from(bytes).toString("base64url");
  let text = "";
  for (let at = 0; at < bytes.length; at += PIECE) {
    text += btoa(String.fromCharCode(...bytes.subarray(at, at + PIECE)));
  }
  return text.replaceAll("+", "-").replaceAll("/", "_").replace(/=+$/, "");
}

export function fromBase64(text: string): Uint8Array<ArrayBuffer> {
  if (native) return Uint8Array.fromBase64(text, { alphabet: "base64url" });
  if (buffer()) return new Uint8Array(buffer()!.from(text, "base64url"));
  const binary = atob(text.replaceAll("-", "+").replaceAll("_", "/"));
  return new Uint8Array(binary.length).map((_, i) => binary.charCodeAt(i));
}
