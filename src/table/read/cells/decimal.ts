/** Digits and a power of ten as the nearest double, without going through a string. */

/** These powers are exact, so a safe integer times or over one of them is rounded correctly. */
const POWERS = Float64Array.from({ length: 23 }, (_, k) => Number(`1e${k}`));

/** The leading 26 bits, whose products are exact (Veltkamp's split). */
function upperHalf(x: number): number {
  const spread = 134217729 * x;
  return spread - (spread - x);
}

/** a·b less its rounded value, exactly (Dekker's product). */
function productError(a: number, b: number): number {
  const aHigh = upperHalf(a), bHigh = upperHalf(b), aLow = a - aHigh, bLow = b - bHigh;
  return aHigh * bHigh - a * b + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

/**
 * W·10^power rounded correctly, or NaN where that is not certain. The integer W is given twice:
 * `whole` is within a few roundings of it, and `low` is its last 32 bits exactly. The 17 digits that
 * Python and JavaScript write are too many for `whole` alone.
 */
export function decimalValue(whole: number, low: number, power: number): number {
  // The usual case stands alone, so that it is compiled into the caller and makes no garbage.
  const usual = whole <= Number.MAX_SAFE_INTEGER && power <= 0 && power > -POWERS.length;
  return usual ? whole / POWERS[-power | 0] : rareValue(whole, low, power);
}

function rareValue(whole: number, low: number, power: number): number {
  if (!(Math.abs(power) < POWERS.length)) return NaN;
  if (whole <= Number.MAX_SAFE_INTEGER) return whole * POWERS[power];
  if (power > 0 || whole > 1e21) return NaN;
  const divisor = POWERS[-power], quotient = whole / divisor, lost = (low - (whole | 0)) | 0;
  const remainder = whole - quotient * divisor - productError(quotient, divisor) + lost;
  const correction = remainder / divisor, value = quotient + correction * (1 + 1e-12);
  // The two differ only next to a tie, where the correction's own rounding could decide.
  return value === quotient + correction * (1 - 1e-12) ? value : NaN;
}

/** The number that four bytes spell, the first in the lowest place, or −1 unless all are digits. */
export function fourDigits(bytes: number): number {
  const digits = bytes ^ 0x30303030;
  if (((digits + 0x06060606 | digits) & 0xf0f0f0f0) !== 0) return -1;
  const pairs = Math.imul(digits, 10) + (digits >> 8);
  return 100 * (pairs & 0xff) + (pairs >> 16 & 0xff);
}
