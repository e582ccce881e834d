/**
 * Plain data to bytes and back, bit for bit: a 32-bit length, that much JSON, then the bytes of
 * the typed arrays that the JSON points to. An array that occurs twice is stored once.
 */

const ARRAYS = { Float64Array, Int32Array, Uint32Array, Uint8Array, Int8Array };
type ArrayName = keyof typeof ARRAYS;

/** Marks a JSON object that stands for something JSON lacks. No state uses it as a key. */
const TAG = "\u0000";

export function encode(value: unknown): Uint8Array<ArrayBuffer> {
  const offsets = new Map<ArrayBufferView, number>();
  let size = 0;
  const json = JSON.stringify(value, (_, item: unknown) => {
    if (typeof item === "number" && !Number.isFinite(item)) return { [TAG]: String(item) };
    // Dropping the key instead would change the order of keys in what is built from this object.
    if (item === undefined) return { [TAG]: "undefined" };
    if (Object.is(item, -0)) return { [TAG]: "-0" };
    if (ArrayBuffer.isView(item) && item.constructor.name in ARRAYS) {
      if (!offsets.has(item)) {
        offsets.set(item, size);
        size += item.byteLength;
      }
      return { [TAG]: item.constructor.name, at: offsets.get(item), bytes: item.byteLength };
    }
    const special = typeof item === "object" && item !== null && !Array.isArray(item) &&
      Object.getPrototypeOf(item) !== Object.prototype;
    if (special || typeof item === "function") {
      throw new TypeError(`A solver's state must be plain data, not ${item.constructor?.name}`);
    }
    return item;
  });
  const head = new TextEncoder().encode(json), out = new Uint8Array(4 + head.length + size);
  new DataView(out.buffer).setUint32(0, head.length, true);
  out.set(head, 4);
  for (const [{ buffer, byteOffset, byteLength }, at] of offsets) {
    out.set(new Uint8Array(buffer, byteOffset, byteLength), 4 + head.length + at);
  }
  return out;
}

export function decode(bytes: Uint8Array): unknown {
  const start = 4 + new DataView(bytes.buffer, bytes.byteOffset).getUint32(0, true);
  function revive(value: unknown): unknown {
    if (typeof value !== "object" || value === null) return value;
    const item = value as Record<string, unknown>, tag = item[TAG] as string | undefined;
    if (tag === undefined) {
      for (const key of Object.keys(item)) item[key] = revive(item[key]);
      return item;
    }
    if (!Object.hasOwn(ARRAYS, tag)) return tag === "undefined" ? undefined : Number(tag);
    const from = start + (item.at as number);
    return new ARRAYS[tag as ArrayName](bytes.slice(from, from + (item.bytes as number)).buffer);
  }
  return revive(JSON.parse(new TextDecoder().decode(bytes.subarray(4, start))));
}
