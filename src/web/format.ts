/** Numbers and names as the page shows them. */
import { capitalised } from "../model/prose/words.ts";

export function duration(ms: number): string {
  const seconds = Math.floor(ms / 1000);
  if (seconds < 60) return `${(ms / 1000).toFixed(ms < 1000 ? 2 : 1)} s`;
  return `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
}

/** "rowSmoothness" as "Row smoothness". */
export function labelOf(name: string): string {
  const words = name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
  return capitalised(words.replace(/\bnon /, "non-").replace(/^pca\b/, "PCA"));
}

/** At most about `count` round values between two ends. */
export function ticks(low: number, high: number, count: number, leastGap: number = 0): number[] {
  const rough = Math.max((high - low) / count, leastGap);
  if (!(rough > 0)) return [low];
  const power = 10 ** Math.floor(Math.log10(rough));
  const gap = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.ceil(low / gap), length = Math.floor(high / gap) - first + 1;
  return Array.from({ length }, (_, i) => (first + i) * gap + 0);
}
