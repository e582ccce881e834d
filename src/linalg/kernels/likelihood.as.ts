// deno-fmt-ignore-file -- the formatter deletes @inline.
// AssemblyScript. Exponential-family likelihoods on tiles of column-major doubles; addresses and
// strides are in bytes. Only plain f64x2 arithmetic is used, so x64 and ARM give the same bits.
//
// The cell kernels take one column of a tile, `size` bytes long. Its cells are at `x`, where NaN
// marks one that counts for nothing. Each kernel replaces θ at `theta` with the loss's slope, writes
// its curvature to `weight`, adds each cell's loss to `rowLoss`, and returns their sum.

// Constants are read from memory, below `RESERVED` in tiles.ts: as literals, engines rebuild each
// one from integer registers on every use.
const EXP: usize = 0, LOG: usize = 8 * 10, POWERS: usize = 8 * 24;

/** Writes the constants. Other kernels use the same memory, so this comes first after any of them. */
export function prepare(): void {
  v128.store(EXP, f64x2(1, 1.0 / 2));
  v128.store(EXP + 8 * 2, f64x2(1.0 / 6, 1.0 / 24));
  // The bounds on x; 1.5·2⁵²; 256/log 2; and −log 2/256 in two parts, the first with 21 trailing zero bits.
  v128.store(EXP + 8 * 4, f64x2(-200, 700));
  v128.store(EXP + 8 * 6, f64x2(6755399441055744.0, 256 * 1.4426950408889634));
  v128.store(EXP + 8 * 8, f64x2(-0.6931471803691238 / 256, -1.9082149292705877e-10 / 256));
  for (let i = 0; i < 10; i++) store<f64>(LOG + 8 * i, 2.0 / (2 * i + 1));
  // 2⁵²; that and the exponent's bias; √½; log 2.
  v128.store(LOG + 8 * 10, f64x2(4503599627370496.0, 4503599627371519.0));
  v128.store(LOG + 8 * 12, f64x2(0.7071067811865476, 0.6931471805599453));
  // 2^(j/256) for each byte j, as a product of repeated square roots of 2.
  store<f64>(POWERS, 1);
  for (let step = 8 * 128, root = sqrt(2.0); step >= 8; step >>= 1, root = sqrt(root)) {
    for (let at = 0; at < 8 * 256; at += 2 * step) {
      store<f64>(POWERS + at + step, root * load<f64>(POWERS + at));
    }
  }
}

@inline
function constant(table: usize, place: usize): v128 {
  return v128.load64_splat(table + 8 * place);
}

/** a + b·x */

@inline
function mulAdd(a: v128, b: v128, x: v128): v128 {
  return f64x2.add(a, f64x2.mul(b, x));
}

/** The same, for two constants in a row. */

@inline
function line(table: usize, place: usize, x: v128): v128 {
  return mulAdd(constant(table, place), constant(table, place + 1), x);
}

/**
 * eˣ as 2^(k/256)·eʳ with a tiny r (Tang, 1989). x is held within [−200, 700] so that no later
 * product is subnormal, which is slow.
 */

@inline
function exp(value: v128): v128 {
  const x = f64x2.pmin(f64x2.pmax(value, constant(EXP, 4)), constant(EXP, 5));
  // Adding 1.5·2⁵² rounds to a whole number, and leaves that number in the low bits.
  const shifted = line(EXP, 6, x), k = f64x2.sub(shifted, constant(EXP, 6));
  const r = mulAdd(mulAdd(x, k, constant(EXP, 8)), k, constant(EXP, 9)), r2 = f64x2.mul(r, r);
  const series = mulAdd(r, mulAdd(line(EXP, 1, r), constant(EXP, 3), r2), r2);
  const first = v128.load64_zero(<usize> i8x16.extract_lane_u(shifted, 0) << 3, POWERS);
  const power = v128.load64_lane(<usize> i8x16.extract_lane_u(shifted, 8) << 3, first, 1, POWERS);
  return i64x2.add(mulAdd(power, power, series), i64x2.shl(i64x2.shr_u(shifted, 8), 52));
}

/** log x for positive x, as k·log 2 + 2 artanh((m − 1)/(m + 1)) with m between √½ and √2. */

@inline
function log(x: v128): v128 {
  const one = constant(EXP, 0);
  const exponent = i64x2.shr_u(i64x2.add(x, i64x2.sub(one, constant(LOG, 12))), 52);
  const k = f64x2.sub(v128.or(exponent, constant(LOG, 10)), constant(LOG, 11));
  const m = i64x2.add(i64x2.sub(x, i64x2.shl(exponent, 52)), one);
  const s = f64x2.div(f64x2.sub(m, one), f64x2.add(m, one));
  const z = f64x2.mul(s, s), z2 = f64x2.mul(z, z), z4 = f64x2.mul(z2, z2);
  const low = mulAdd(line(LOG, 0, z), line(LOG, 2, z), z2);
  const middle = mulAdd(line(LOG, 4, z), line(LOG, 6, z), z2);
  const series = mulAdd(low, mulAdd(middle, line(LOG, 8, z), z4), z4);
  return mulAdd(f64x2.mul(s, series), k, constant(LOG, 13));
}

/** Stores what two cells give, or zeros where `value` is missing, and returns their losses. */

@inline
function put(
  value: v128, loss: v128, slope: v128, curvature: v128, theta: usize, weight: usize, rowLoss: usize,
): v128 {
  const seen = f64x2.eq(value, value), kept = v128.and(loss, seen);
  v128.store(theta, v128.and(slope, seen));
  v128.store(weight, v128.and(curvature, seen));
  v128.store(rowLoss, f64x2.add(v128.load(rowLoss), kept));
  return kept;
}

function total(sum: v128): f64 {
  return f64x2.extract_lane(sum, 0) + f64x2.extract_lane(sum, 1);
}

/**
 * Replaces x with weight·(log(shift + x) − centre), without the logarithm if `shift` is negative,
 * and NaN with 0. `size` may hold an odd number of cells.
 */
export function standardise(x: usize, size: usize, shift: f64, centre: f64, weight: f64): void {
  const beyond = load<f64>(x + size), raise = f64x2.splat(shift);
  for (let at = x; at < x + size; at += 16) {
    const y = v128.load(at), z = shift < 0 ? y : log(f64x2.add(y, raise));
    const value = f64x2.mul(f64x2.sub(z, f64x2.splat(centre)), f64x2.splat(weight));
    v128.store(at, v128.and(value, f64x2.eq(y, y)));
  }
  store<f64>(x + size, beyond);
}

/** (θ − x)²/2. */
export function gaussian(
  x: usize, size: usize, theta: usize, weight: usize, rowLoss: usize,
): f64 {
  let sum = f64x2.splat(0);
  for (let i: usize = 0; i < size; i += 16) {
    const y = v128.load(x + i), t = v128.load(theta + i), r = f64x2.sub(t, y);
    const loss = f64x2.mul(f64x2.mul(r, r), f64x2.splat(0.5));
    sum = f64x2.add(sum, put(y, loss, r, f64x2.splat(1), theta + i, weight + i, rowLoss + i));
  }
  return total(sum);
}

/** trials·log(1 + e^θ) − xθ. */
export function binomial(
  x: usize, size: usize, theta: usize, weight: usize, rowLoss: usize, trials: f64,
): f64 {
  const m = f64x2.splat(trials), zero = f64x2.splat(0), one = f64x2.splat(1);
  // Short loops overlap their iterations better than one long chain of exp and log.
  for (let i: usize = 0; i < size; i += 16) {
    v128.store(weight + i, exp(f64x2.neg(f64x2.abs(v128.load(theta + i)))));
  }
  let sum = zero;
  for (let i: usize = 0; i < size; i += 16) {
    const y = v128.load(x + i), t = v128.load(theta + i), e = v128.load(weight + i);
    const odds = f64x2.add(one, e), large = f64x2.div(one, odds), small = f64x2.mul(e, large);
    const loss = f64x2.sub(
      f64x2.mul(m, f64x2.add(f64x2.pmax(t, zero), log(odds))),
      f64x2.mul(y, t),
    );
    const mean = f64x2.mul(m, v128.bitselect(large, small, f64x2.ge(t, zero)));
    const curvature = f64x2.mul(m, f64x2.mul(large, small));
    sum = f64x2.add(sum, put(y, loss, f64x2.sub(mean, y), curvature, theta + i, weight + i, rowLoss + i));
  }
  return total(sum);
}

/** With θ raised by `offset`: (x + 1/φ)·log(1 + φe^θ) − xθ, which at φ = 0 is e^θ − xθ. */
export function count(
  x: usize, size: usize, theta: usize, weight: usize, rowLoss: usize, offset: usize, dispersion: f64,
): f64 {
  for (let i: usize = 0; i < size; i += 16) {
    const t = f64x2.add(v128.load(theta + i), v128.load(offset + i));
    v128.store(theta + i, t);
    v128.store(weight + i, exp(t));
  }
  let sum = f64x2.splat(0);
  if (dispersion == 0) {
    for (let i: usize = 0; i < size; i += 16) {
      const y = v128.load(x + i), mean = v128.load(weight + i);
      const loss = f64x2.sub(mean, f64x2.mul(y, v128.load(theta + i)));
      sum = f64x2.add(sum, put(y, loss, f64x2.sub(mean, y), mean, theta + i, weight + i, rowLoss + i));
    }
    return total(sum);
  }
  const one = f64x2.splat(1), phi = f64x2.splat(dispersion), shape = f64x2.splat(1 / dispersion);
  for (let i: usize = 0; i < size; i += 16) {
    const y = v128.load(x + i), t = v128.load(theta + i), mean = v128.load(weight + i);
    const spread = mulAdd(one, phi, mean), unit = f64x2.div(one, spread);
    const finite = f64x2.sub(f64x2.mul(f64x2.add(y, shape), log(spread)), f64x2.mul(y, t));
    // Past the bound of `exp`, the loss would seem to fall as θ grows.
    const loss = v128.bitselect(finite, f64x2.splat(Infinity), f64x2.lt(t, f64x2.splat(300)));
    const slope = f64x2.mul(f64x2.sub(mean, y), unit);
    const curvature = f64x2.mul(f64x2.mul(mean, unit), f64x2.mul(mulAdd(one, phi, y), unit));
    sum = f64x2.add(sum, put(y, loss, slope, curvature, theta + i, weight + i, rowLoss + i));
  }
  return total(sum);
}

/** −log(−θ) − xθ, which is infinite unless θ < 0. */
export function gamma(
  x: usize, size: usize, theta: usize, weight: usize, rowLoss: usize,
): f64 {
  let sum = f64x2.splat(0);
  for (let i: usize = 0; i < size; i += 16) {
    const y = v128.load(x + i), rate = f64x2.neg(v128.load(theta + i));
    const valid = f64x2.gt(rate, f64x2.splat(0));
    const mean = v128.and(f64x2.div(f64x2.splat(1), rate), valid);
    const finite = f64x2.sub(f64x2.mul(y, rate), log(rate));
    const loss = v128.bitselect(finite, f64x2.splat(Infinity), valid);
    const curvature = f64x2.mul(mean, mean);
    sum = f64x2.add(sum, put(y, loss, f64x2.sub(mean, y), curvature, theta + i, weight + i, rowLoss + i));
  }
  return total(sum);
}

/**
 * log Σe^θ − Σxθ over `levels` columns, which are `size` apart. The
 * weights stand in for a Hessian that is not diagonal; they are exact for two levels, or equal odds.
 */
export function softmax(
  x: usize, size: usize, theta: usize, weight: usize, rowLoss: usize, levels: usize,
): f64 {
  const end = levels * size, one = f64x2.splat(1);
  const factor = f64x2.splat(levels > 1 ? <f64> levels / <f64> (levels - 1) : 0);
  let sum = f64x2.splat(0);
  for (let i: usize = 0; i < size; i += 16) {
    let top = v128.load(theta + i), mass = f64x2.splat(0);
    for (let at = i; at < end; at += size) top = f64x2.pmax(top, v128.load(theta + at));
    for (let at = i; at < end; at += size) {
      const e = exp(f64x2.sub(v128.load(theta + at), top));
      v128.store(weight + at, e);
      mass = f64x2.add(mass, e);
    }
    const normaliser = f64x2.add(top, log(mass)), unit = f64x2.div(one, mass);
    for (let at = i; at < end; at += size) {
      const y = v128.load(x + at), mean = f64x2.mul(v128.load(weight + at), unit);
      const loss = f64x2.mul(y, f64x2.sub(normaliser, v128.load(theta + at)));
      const curvature = f64x2.mul(factor, f64x2.mul(mean, f64x2.sub(one, mean)));
      sum = f64x2.add(sum, put(y, loss, f64x2.sub(mean, y), curvature, theta + at, weight + at, rowLoss + i));
    }
  }
  return total(sum);
}

/**
 * For each of `count` vectors, `ld` apart, the products of the pairs among its first `size` bytes,
 * as a packed lower triangle. The triangles are `ldTo` apart; one double past each may be written.
 */
export function pairs(
  from: usize, ld: usize, size: usize, count: usize, to: usize, ldTo: usize,
): void {
  for (; count > 0; count--, from += ld, to += ldTo) {
    let at = to;
    for (let a: usize = 0; a < size; a += 8) {
      const factor = v128.load64_splat(from + a);
      for (let b: usize = 0; b <= a; b += 16) {
        v128.store(at + b, f64x2.mul(factor, v128.load(from + b)));
      }
      at += a + 8;
    }
  }
}

/**
 * C += AB, where the columns of A and C are `size` bytes long and as far apart, a multiple of 32.
 * B is `inner` × `cols`, with its rows `down` apart and its columns `across` apart.
 */
export function multiply(
  c: usize, a: usize, size: usize, b: usize, down: usize, across: usize, inner: usize, cols: usize,
): void {
  const end = a + inner * size;
  for (; cols >= 4; cols -= 4, c += 4 * size, b += 4 * across) {
    for (let i: usize = 0; i < size; i += 32) {
      const c0 = c + i, c1 = c0 + size, c2 = c1 + size, c3 = c2 + size;
      let s0 = v128.load(c0), s1 = v128.load(c1), s2 = v128.load(c2), s3 = v128.load(c3);
      let t0 = v128.load(c0, 16), t1 = v128.load(c1, 16);
      let t2 = v128.load(c2, 16), t3 = v128.load(c3, 16);
      let from = a + i, at = b;
      do {
        const x = v128.load(from), y = v128.load(from, 16);
        let w = v128.load64_splat(at);
        s0 = mulAdd(s0, x, w);
        t0 = mulAdd(t0, y, w);
        w = v128.load64_splat(at + across);
        s1 = mulAdd(s1, x, w);
        t1 = mulAdd(t1, y, w);
        w = v128.load64_splat(at + 2 * across);
        s2 = mulAdd(s2, x, w);
        t2 = mulAdd(t2, y, w);
        w = v128.load64_splat(at + 3 * across);
        s3 = mulAdd(s3, x, w);
        t3 = mulAdd(t3, y, w);
        from += size;
        at += down;
      } while (from < end);
      v128.store(c0, s0);
      v128.store(c1, s1);
      v128.store(c2, s2);
      v128.store(c3, s3);
      v128.store(c0, t0, 16);
      v128.store(c1, t1, 16);
      v128.store(c2, t2, 16);
      v128.store(c3, t3, 16);
    }
  }
  for (; cols > 0; cols--, c += size, b += across) {
    for (let i: usize = 0; i < size; i += 32) {
      let s = v128.load(c + i), t = v128.load(c + i, 16);
      for (let from = a + i, at = b; from < end; from += size, at += down) {
        const w = v128.load64_splat(at);
        s = mulAdd(s, v128.load(from), w);
        t = mulAdd(t, v128.load(from, 16), w);
      }
      v128.store(c + i, s);
      v128.store(c + i, t, 16);
    }
  }
}
