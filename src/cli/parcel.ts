/**
 * Plain data on its way to another thread. Deno looks for ports in every element of a typed array
 * that it delivers, which takes a second for ten million. So each goes as its buffer and its place.
 */

const KINDS = { Float64Array, Int32Array, Uint8Array, Int8Array, Uint16Array, Uint32Array };
type Kind = keyof typeof KINDS;

interface Place {
  $view: Kind;
  buffer: ArrayBuffer;
  byteOffset: number;
  length: number;
}

/** A copy of the arrays and records in `value`, with `change` of whatever it gives something for. */
function rebuilt(value: unknown, change: (value: object) => unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  const changed = change(value);
  if (changed) return changed;
  if (Array.isArray(value)) return value.map((item) => rebuilt(item, change));
  if (Object.getPrototypeOf(value) !== Object.prototype) return value;
  return Object.fromEntries(Object.entries(value).map(([key, x]) => [key, rebuilt(x, change)]));
}

export function packed(value: unknown): unknown {
  return rebuilt(value, (x) => {
    const { buffer, byteOffset, length } = x as Float64Array, kind = x.constructor?.name;
    return ArrayBuffer.isView(x) && kind in KINDS && { $view: kind, buffer, byteOffset, length };
  });
}

export function unpacked<T>(value: unknown): T {
  return rebuilt(value, (x) => {
    const { $view, buffer, byteOffset, length } = x as Place;
    return Object.hasOwn(KINDS, $view) && new KINDS[$view](buffer, byteOffset, length);
  }) as T;
}
