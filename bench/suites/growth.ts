/** How the time of a step grows with the table. */
import { duration, figure, report } from "../harness.ts";
import { measureFit, METHODS } from "../measure.ts";

/** Ten times the data may cost this much more, which allows for a sort's logarithm and for caches. */
const MOST_GROWTH = 15;

const GROWTHS = { n: [[4000, 100], [40_000, 100]], p: [[200, 2000], [200, 20_000]] };

export default async function (): Promise<void> {
  for (const method of METHODS) {
    for (const [side, [[n, p], [moreN, moreP]]] of Object.entries(GROWTHS)) {
      const small = await measureFit(method, n, p), large = await measureFit(method, moreN, moreP);
      const [before, after] = [small, large].map(({ seconds, steps }) => seconds / steps);
      report(
        `${method}, ten times ${side}`,
        `${duration(before)} to ${duration(after)} a step, ${figure(after / before)}×`,
        [`at most ${MOST_GROWTH}×`, after / before <= MOST_GROWTH],
      );
    }
  }
}
