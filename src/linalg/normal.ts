/** The standard normal distribution, from Abramowitz and Stegun's Handbook of Mathematical Functions. */
import { exp, log } from "./elementary.ts";

export function normalDensity(t: number): number {
  return exp(-t * t / 2) / Math.sqrt(2 * Math.PI);
}

/** P(N > t), within 1e-5 (26.2.16). */
export function normalTail(t: number): number {
  if (t < 0) return 1 - normalTail(-t);
  const s = 1 / (1 + 0.33267 * t);
  return normalDensity(t) * s * (0.4361836 + s * (-0.1201676 + s * 0.937298));
}

/** The t with P(N < t) = `share`, within 5e-4 (26.2.23), for a share strictly between 0 and 1. */
export function normalQuantile(share: number): number {
  if (share > 0.5) return -normalQuantile(1 - share);
  const s = Math.sqrt(-2 * log(share));
  return (2.515517 + s * (0.802853 + s * 0.010328)) /
      (1 + s * (1.432788 + s * (0.189269 + s * 0.001308))) - s;
}
