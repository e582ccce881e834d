import { addScaled, dot } from "./vector.ts";

/** Sets its second argument to a matrix times its first. */
export type LinearMap = (x: Float64Array, out: Float64Array) => void;

/**
 * Sets x to about A⁻¹b for positive definite A, given a map that is roughly A⁻¹. It stops once the
 * residual has shrunk by `reduction`, or after `most` products; any such x has bᵀx = xᵀAx.
 */
export function conjugateGradients(
  times: LinearMap,
  precondition: LinearMap,
  b: Float64Array,
  x: Float64Array,
  reduction: number,
  most: number,
): { products: number; reached: boolean } {
  const residual = b.slice(), direction = b.slice(), image = b.slice();
  x.fill(0);
  precondition(residual, direction);
  let size = dot(residual, direction), products = 0;
  const enough = reduction * reduction * size;
  for (; size > enough && products < most; products++) {
    times(direction, image);
    const length = size / dot(direction, image), before = size;
    addScaled(x, length, direction);
    addScaled(residual, -length, image);
    precondition(residual, image);
    size = dot(residual, image);
    const keep = size / before;
    for (let i = 0; i < x.length; i++) direction[i] = image[i] + keep * direction[i];
  }
  return { products, reached: size <= enough };
}
