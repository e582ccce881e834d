/** Preconditioned conjugate gradients (Hestenes and Stiefel, 1952), which solve Ax = b by products with A. */
import { addScaled, copyOf, dot, zeros } from "./vector.ts";

/** Sets its second argument to a matrix times its first. */
export type LinearMap = (x: Float64Array, out: Float64Array) => void;

/** The iteration from x = 0, one product at a time, for callers that yield or cut a step short. */
export class ConjugateGradients {
  readonly x: Float64Array;
  readonly direction: Float64Array;
  readonly #times: LinearMap;
  readonly #precondition: LinearMap;
  readonly #residual: Float64Array;
  readonly #image: Float64Array;
  readonly #first: number;
  #size: number;

  /** `precondition` is roughly A⁻¹. It may also project the residual, in place. */
  constructor(times: LinearMap, precondition: LinearMap, b: Float64Array, x = zeros(b.length)) {
    this.x = x.fill(0);
    this.#times = times;
    this.#precondition = precondition;
    this.#residual = copyOf(b);
    this.#image = zeros(b.length);
    precondition(this.#residual, this.direction = zeros(b.length));
    this.#first = this.#size = dot(this.#residual, this.direction);
  }

  /** Whether the residual has shrunk to this share of b. */
  reached(reduction: number): boolean {
    return !(this.#size > reduction * reduction * this.#first);
  }

  /** Takes one product, and gives the best length along `direction`: Infinity where A is not positive. */
  aim(): number {
    this.#times(this.direction, this.#image);
    const curvature = dot(this.direction, this.#image);
    return curvature > 0 ? this.#size / curvature : Infinity;
  }

  /** Moves that far along the direction that was aimed at, and finds the next. */
  move(length: number): void {
    const { x, direction } = this, residual = this.#residual, image = this.#image;
    addScaled(x, length, direction);
    addScaled(residual, -length, image);
    this.#precondition(residual, image);
    const size = dot(residual, image), keep = size / this.#size;
    this.#size = size;
    for (let i = 0; i < x.length; i++) direction[i] = image[i] + keep * direction[i];
  }

  /** One whole step, unless the residual has shrunk by `reduction`. Says whether it took one. */
  advance(reduction: number): boolean {
    const length = this.reached(reduction) ? Infinity : this.aim();
    if (length < Infinity) this.move(length);
    return length < Infinity;
  }
}

/**
 * Sets x to about A⁻¹b for positive definite A. It stops once the residual has shrunk by `reduction`,
 * or after `most` products; any such x has bᵀx = xᵀAx.
 */
export function conjugateGradients(
  times: LinearMap,
  precondition: LinearMap,
  b: Float64Array,
  x: Float64Array,
  reduction: number,
  most: number,
): { products: number; reached: boolean } {
  const solve = new ConjugateGradients(times, precondition, b, x);
  let products = 0;
  while (products < most && solve.advance(reduction)) products++;
  return { products, reached: solve.reached(reduction) };
}
