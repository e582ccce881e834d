/** Each method with no options, on the extreme tables that the service admits. */
import { duration, figure, report } from "../harness.ts";
import { measureFit, METHODS } from "../measure.ts";

const SHAPES = [[250_000, 18], [2100, 2100], [75, 60_000]];

export default async function (): Promise<void> {
  for (const method of METHODS) {
    for (const [n, p] of SHAPES) {
      const { seconds, peakMb, longestPause } = await measureFit(method, n, p, true);
      report(
        `${method} ${n} × ${p}`,
        `${duration(seconds)}, ${figure(peakMb)} MB, longest hold ${duration(longestPause)}`,
        ["holds of at most 100 ms, in 512 MB", longestPause <= 0.1 && peakMb < 512],
      );
    }
  }
}
