/**
 * Anderson acceleration (1965) with a memory of one, for a fixed point x = g(x) that plain iteration
 * nears slowly, as the power method does among near-equal eigenvalues.
 */
import { distance, dot, norm } from "../linalg/vector.ts";

/** One application of the map: g(x), and g(x) − x. */
export interface Move {
  to: Float64Array;
  by: Float64Array;
}

/** Extrapolating by less than this share of the last change gains nothing. */
const LEAST_REACH = 0.05;
/**
 * So as not to land near another fixed point, it waits until a move is this small a share of the
 * iterate, and then goes at most the second share further.
 */
const SMALL_MOVE = 0.03, FURTHEST = 0.1;

/** Where two moves in a row suggest that the iteration will end, if that is worth a try. */
export function extrapolated(earlier: Move, { to, by }: Move): Float64Array | undefined {
  const gap = distance(by, earlier.by), size = norm(to);
  const reach = (dot(by, earlier.by) - dot(by, by)) / (gap * gap);
  if (!(reach > LEAST_REACH) || norm(by) > SMALL_MOVE * size) return undefined;
  const factor = Math.min(reach, FURTHEST * size / distance(to, earlier.to)), ahead = to.slice();
  for (let j = 0; j < to.length; j++) ahead[j] += factor * (to[j] - earlier.to[j]);
  return ahead;
}
