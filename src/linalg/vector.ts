const SLAB = 4096;
let slab = new ArrayBuffer(8 * SLAB), used = 0;

/**
 * A new array of zeros. Short ones are cut from a shared buffer, since a buffer of their own costs
 * more than the arithmetic done on them. No part of it is ever handed out twice.
 */
export function zeros(length: number): Float64Array {
  if (length > SLAB / 8) return new Float64Array(length);
  if (used + length > SLAB) [slab, used] = [new ArrayBuffer(8 * SLAB), 0];
  used += length;
  return new Float64Array(slab, 8 * (used - length), length);
}

export function copyOf(x: Float64Array): Float64Array {
  const out = zeros(x.length);
  out.set(x);
  return out;
}

/** The product of `count` entries of x from `i` on and of y from `j` on. */
export function dotAt(
  x: Float64Array,
  i: number,
  y: Float64Array,
  j: number,
  count: number,
): number {
  // Nothing follows the loop: V8 compiles a long one before it has seen what follows, again and again.
  let s = count & 1 ? x[i] * y[j] : 0, t = 0, total = s;
  for (let l = count & 1; l < count; l += 2) {
    s += x[i + l] * y[j + l];
    t += x[i + l + 1] * y[j + l + 1];
    total = s + t;
  }
  return total;
}

export function dot(x: Float64Array, y: Float64Array): number {
  return dotAt(x, 0, y, 0, x.length);
}

/** Whether x only rises or only falls. */
export function isMonotone(x: ArrayLike<number>): boolean {
  const sign = Math.sign(x[1] - x[0]);
  for (let i = 1; i < x.length; i++) if (!((x[i] - x[i - 1]) * sign > 0)) return false;
  return x.length > 1;
}

export function norm(x: Float64Array): number {
  return Math.sqrt(dot(x, x));
}

export function sum(x: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < x.length; i++) total += x[i];
  return total;
}

export function sumAbs(x: Float64Array): number {
  let total = 0;
  for (let i = 0; i < x.length; i++) total += Math.abs(x[i]);
  return total;
}

export function maxAbs(x: Float64Array): number {
  let most = 0;
  for (let i = 0; i < x.length; i++) most = Math.max(most, Math.abs(x[i]));
  return most;
}

/** y += weight · x, in place. */
export function addScaled(y: Float64Array, weight: number, x: Float64Array): void {
  for (let i = 0; i < y.length; i++) y[i] += weight * x[i];
}

/** x −= level, in place. */
export function subtract(x: Float64Array, level: number): void {
  for (let i = 0; i < x.length; i++) x[i] -= level;
}

/** x ·= factor, in place. */
export function rescale(x: Float64Array, factor: number): void {
  for (let i = 0; i < x.length; i++) x[i] *= factor;
}

/** Scales x to unit length in place, unless it is all zero, and returns the length it had. */
export function normalise(x: Float64Array): number {
  const length = norm(x);
  if (length > 0) { for (let i = 0; i < x.length; i++) x[i] /= length; }
  return length;
}

/** Where x is not zero. */
export function support(x: Float64Array): number[] {
  const out: number[] = [];
  for (let i = 0; i < x.length; i++) if (x[i] !== 0) out.push(i);
  return out;
}

export function nonzeroCount(x: Float64Array): number {
  let count = 0;
  for (let i = 0; i < x.length; i++) if (x[i] !== 0) count++;
  return count;
}

/** As a plain array. Spreading goes through an iterator, which is many times slower. */
export function toList(x: Float64Array): number[] {
  const out = new Array<number>(x.length);
  for (let i = 0; i < x.length; i++) out[i] = x[i];
  return out;
}

/** 0, 1, … count − 1. */
export function range(count: number): number[] {
  const out: number[] = [];
  for (let i = 0; i < count; i++) out.push(i);
  return out;
}

/** Where the `count` largest magnitudes are, in index order. The first among equals is kept. */
export function largest(x: Float64Array, count: number): number[] {
  if (count >= x.length) return range(x.length);
  if (count <= 0) return [];
  const sizes = zeros(x.length);
  for (let i = 0; i < x.length; i++) sizes[i] = Math.abs(x[i]);
  const cut = nthSmallest(sizes, x.length - count);
  let ties = count;
  for (let i = 0; i < x.length; i++) if (Math.abs(x[i]) > cut) ties--;
  const out: number[] = [];
  for (let i = 0; i < x.length; i++) {
    const size = Math.abs(x[i]);
    if (size > cut || (size === cut && ties-- > 0)) out.push(i);
  }
  return out;
}

/** The value that would stand at `rank` if x were sorted, by quickselect. It reorders x. */
export function nthSmallest(x: Float64Array, rank: number): number {
  let low = 0, high = x.length - 1;
  while (low < high) {
    const pivot = x[(low + high) >>> 1];
    let i = low, j = high;
    while (i <= j) {
      while (x[i] < pivot) i++;
      while (x[j] > pivot) j--;
      if (i > j) break;
      const held = x[i];
      x[i++] = x[j];
      x[j--] = held;
    }
    if (rank <= j) high = j;
    else if (rank >= i) low = i;
    else break;
  }
  return x[rank];
}

/** The Euclidean distance between two vectors. */
export function distance(x: Float64Array, y: Float64Array): number {
  let squares = 0;
  for (let i = 0; i < x.length; i++) squares += (x[i] - y[i]) * (x[i] - y[i]);
  return Math.sqrt(squares);
}
