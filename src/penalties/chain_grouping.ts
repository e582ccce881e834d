/**
 * The grouping penalty's proximal map on a chain, in linear time. Its positive entries are those of
 * a total-variation fit to y less the lasso's pull, and likewise its negative ones. That fit is
 * found by dynamic programming (Johnson, 2013).
 */
import { Meter } from "../solver/rounds.ts";
import type { Work } from "../work.ts";
import type { GraphProx } from "./graph_grouping.ts";
import { PINNED } from "./grouping.ts";

/** Values that differ by less than this share of their size are equal but for rounding. */
const ROUNDING = 1e-13;

/**
 * A function that overwrites y with the x that minimises ½‖x − y‖² + Σ weights[j]·|xⱼ₊₁ − xⱼ|.
 * The last weight must be 0.
 */
function totalVariation(p: number): (y: Float64Array, weights: Float64Array) => void {
  // The cost so far, as a function of the latest entry, has a piecewise linear derivative. At each
  // of its knots, which lie in order from `left` to `right`, the slope and the intercept change.
  const knots = new Float64Array(2 * p + 2), slopes = knots.slice(), intercepts = knots.slice();
  const highs = new Float64Array(p);
  return (y, weights): void => {
    for (let j = 0, left = p + 1, right = p, before = 0; j < p; before = weights[j++]) {
      if (before === 0) right = (left = p + 1) - 1;
      const weight = weights[j];
      let lowSlope = 1, lowIntercept = -before - y[j], highSlope = 1, highIntercept = before - y[j];
      for (; left <= right && lowSlope * knots[left] + lowIntercept <= -weight; left++) {
        lowSlope += slopes[left];
        lowIntercept += intercepts[left];
      }
      for (; left <= right && highSlope * knots[right] + highIntercept >= weight; right--) {
        highSlope -= slopes[right];
        highIntercept -= intercepts[right];
      }
      // Entry j follows the next one for as long as the derivative is within the weight.
      y[j] = knots[--left] = (-weight - lowIntercept) / lowSlope;
      slopes[left] = lowSlope;
      intercepts[left] = lowIntercept + weight;
      highs[j] = knots[++right] = (weight - highIntercept) / highSlope;
      slopes[right] = -highSlope;
      intercepts[right] = weight - highIntercept;
    }
    for (let j = p - 2; j >= 0; j--) {
      const next = y[j + 1], x = Math.max(y[j], Math.min(highs[j], next));
      y[j] = Math.abs(x - next) <= ROUNDING * Math.abs(next) ? next : x;
    }
  };
}

/** About what the map costs for a variable, in operations of a plain loop. */
const VARIABLE_WORK = 100;

export function chainProx(p: number): GraphProx {
  const smooth = totalVariation(p), amounts = new Float64Array(p), weights = new Float64Array(p);

  function map(
    ...[{ sparsity, grouping, tau }, y, step, anchor, signs]: Parameters<GraphProx>
  ): Float64Array {
    const reach = tau ?? Infinity, unit = step / (tau ?? 1), out = new Float64Array(p);
    for (const sign of [1, -1]) {
      let total = 0, size = 0;
      for (let j = 0; j < p; j++) {
        const barred = signs !== undefined && (signs[j] === -sign || signs[j] === PINNED);
        const pull = Math.abs(anchor[j]) < reach ? unit * sparsity : 0;
        amounts[j] = barred ? -Infinity : sign * y[j] - pull;
        total += Math.max(0, amounts[j]);
        size = Math.max(size, amounts[j]);
      }
      if (total === 0) continue;
      // No edge can carry more than there is, and a far larger weight would swamp the amounts.
      const capacity = Math.min(unit * grouping, 2 * total);
      for (let j = 0; j + 1 < p; j++) {
        weights[j] = Math.abs(anchor[j + 1] - anchor[j]) < reach ? capacity : 0;
        if (amounts[j] > -Infinity && amounts[j + 1] > -Infinity) continue;
        // An entry that may not take this sign pulls its neighbours down with its full weight.
        amounts[j] -= weights[j];
        amounts[j + 1] -= weights[j];
        weights[j] = 0;
      }
      // From this far down no neighbours can lift an entry to zero.
      for (let j = 0; j < p; j++) amounts[j] = Math.max(amounts[j], -2 * capacity - size);
      smooth(amounts, weights);
      for (let j = 0; j < p; j++) {
        if (amounts[j] > 0.1 * ROUNDING * size) out[j] = sign * amounts[j];
      }
    }
    return out;
  }
  const meter = new Meter();
  return function* (...step): Work<Float64Array> {
    if (meter.reserve(VARIABLE_WORK * p)) yield;
    return map(...step);
  };
}
