/** base64url, by the runtime's own methods where it has them; Node 20 has `Buffer` instead. */

interface NodeBuffer {
  from(data: Uint8Array | string, encoding?: string): Uint8Array & { toString(as: string): string };
}

const native = typeof Uint8Array.fromBase64 === "function";
const buffer = (): NodeBuffer => Reflect.get(globalThis as object, "Buffer");

export function toBase64(bytes: Uint8Array): string {
  if (native) return bytes.toBase64({ alphabet: "base64url", omitPadding: true });
  return buffer().from(bytes).toString("base64url");
}

export function fromBase64(text: string): Uint8Array<ArrayBuffer> {
  if (native) return Uint8Array.fromBase64(text, { alphabet: "base64url" });
  return new Uint8Array(buffer().from(text, "base64url"));
}
