/**
 * exp and log from + − × ÷ alone. `Math.exp`, `Math.log` and `**` differ in the last place from one
 * runtime to the next, and a fit must give the same bits wherever its chunks run.
 */

const bits = new DataView(new ArrayBuffer(8));

// ln 2 in two parts; the first has 21 trailing zero bits, so small multiples of it are exact.
const LN2_HIGH = 0.6931471803691238;
const LN2_LOW = 1.9082149292705877e-10;

const factorial = (n: number): number => n > 1 ? n * factorial(n - 1) : 1;
/** The coefficients of the two series, from the highest power down: 1/13! … 1/0!, and 1/23, 1/21 … 1/3. */
const EXP_TERMS = Float64Array.from({ length: 14 }, (_, i) => 1 / factorial(13 - i));
const LOG_TERMS = Float64Array.from({ length: 11 }, (_, i) => 1 / (23 - 2 * i));

function powerOfTwo(exponent: number): number {
  bits.setUint32(0, (exponent + 1023) << 20);
  bits.setUint32(4, 0);
  return bits.getFloat64(0);
}

export function exp(x: number): number {
  if (!(x < 709.79)) return x > 0 ? Infinity : NaN;
  if (x < -745.2) return 0;
  const k = Math.round(x * Math.LOG2E), r = x - k * LN2_HIGH - k * LN2_LOW;
  let series = 0;
  for (let term = 0; term < EXP_TERMS.length; term++) series = series * r + EXP_TERMS[term];
  return series * powerOfTwo(k >> 1) * powerOfTwo(k - (k >> 1));
}

export function log(x: number): number {
  if (!(x > 0 && x < Infinity)) return x === 0 ? -Infinity : x > 0 ? x : NaN;
  if (x < 1e-300) return log(x * powerOfTwo(100)) - 100 * Math.LN2;
  bits.setFloat64(0, x);
  const high = bits.getUint32(0);
  bits.setUint32(0, (high & 0xfffff) | 0x3ff00000);
  const mantissa = bits.getFloat64(0), halve = mantissa > Math.SQRT2;
  const k = (high >>> 20) - (halve ? 1022 : 1023), m = halve ? mantissa / 2 : mantissa;
  // log m = 2 artanh s
  const s = (m - 1) / (m + 1);
  let series = 0;
  for (let term = 0; term < LOG_TERMS.length; term++) series = (series + LOG_TERMS[term]) * s * s;
  return k * LN2_HIGH + (2 * s + (2 * s * series + k * LN2_LOW));
}

/** `count` values from `first` to `last`, each a constant multiple of the one before. */
export function geometric(first: number, last: number, count: number): number[] {
  const ratio = count > 1 ? log(last / first) / (count - 1) : 0;
  return Array.from({ length: count }, (_, i) => first * exp(ratio * i));
}

/** x to three significant digits, so that a tuned value can be read and typed. */
export function tidy(x: number): number {
  return Number(x.toPrecision(3));
}

/** The probability with these log odds. */
export function logistic(x: number): number {
  return 1 / (1 + exp(-x));
}
