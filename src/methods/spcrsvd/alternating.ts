/** The solver of `spcr`: proximal steps in the weights B, each under the best rotation A for the last. */
import type { Images } from "../../data/images.ts";
import { matrix, sideBySide } from "../../linalg/matrix.ts";
import { copyOf, rescale, zeros } from "../../linalg/vector.ts";
import { rotationImage } from "../../losses/reconstruction.ts";
import { softThreshold } from "../../penalties/grouping.ts";
import { gradient, productCost, type Restricted, type Scheme, type Seed } from "./objective.ts";

/** B after ever shorter proximal gradient steps, which are scaled by the Hessian's diagonal. */
function* proximalSteps(on: Restricted, seed: Seed): Generator<Float64Array> {
  const { m, k, limits, block: { diagonal }, pcaWeight, ridge } = on, { v, beta } = seed;
  const g = gradient(on, seed);
  for (let damping = 2; damping < 16 * m * k; damping *= 4) {
    const next = zeros(m * k);
    for (let c = 0; c < k; c++) {
      for (let i = 0, at = c * m; i < m; i++, at++) {
        const stiffness = damping * 2 * ((beta[c] * beta[c] + pcaWeight) * diagonal[i] + ridge);
        next[at] = stiffness && softThreshold(stiffness * v[at] - g[at], limits[at]) / stiffness;
      }
    }
    yield next;
  }
}

export function alternating(images: Images): Scheme {
  return {
    stiffness: () => Infinity,
    *products({ gram: { p, whole, factor }, k, pcaWeight }, v, meter) {
      const image = images.of(matrix(p, k, v)), cost = productCost({ block: whole, m: p, k });
      if (meter.charge(cost / 2)) yield;
      // One pass over a wide table gives both CB and CA.
      const { data } = images.lifted(sideBySide(image, rotationImage(images, image)));
      const cv = data.subarray(0, p * k), pull = copyOf(data.subarray(p * k));
      rescale(cv, factor);
      rescale(pull, factor * pcaWeight);
      if (meter.charge(1.5 * cost)) yield;
      return { cv, pull };
    },
    *sweep(on, seed, _boost, meter) {
      if (meter.charge(10 * seed.v.length)) yield;
      return proximalSteps(on, seed);
    },
  };
}
