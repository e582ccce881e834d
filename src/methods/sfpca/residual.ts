/** What earlier components leave of X. It is held as X − ABᵀ, so X is never copied. */
import type { Operator, Products, RowMatrix } from "../../data/data_matrix.ts";
import { deflatedGram, deflatedProducts } from "../../data/deflation.ts";
import { asColumn, type Matrix, matrix, sideBySide } from "../../linalg/matrix.ts";
import { addScaled, dot } from "../../linalg/vector.ts";
import { pass, type Round } from "../../solver/rounds.ts";
import type { Options } from "./options.ts";
import { type Both, ROWS, type SideIndex, VARIABLES } from "./side.ts";

export interface Deflation {
  /** A and B. */
  factors: Both<Matrix>;
  /** The sum of squares left in each column. */
  squares: Float64Array;
}

export function noDeflation({ n, p, rows, variances }: RowMatrix): Deflation {
  const squares = variances.map((variance) => variance * (n - 1));
  return { factors: [matrix(rows, 0), matrix(p, 0)], squares };
}

export class Residual {
  constructor(readonly x: Products, readonly deflation: Deflation) {}

  /** Rv for the rows' side, and Rᵀu for the variables'. */
  project(side: SideIndex, other: Float64Array): Float64Array {
    return this.#times(side, asColumn(other)).data;
  }

  #times(side: SideIndex, block: Matrix): Matrix {
    const left = deflatedProducts(this.x, ...this.deflation.factors);
    return side === ROWS ? left.times(block) : left.transposeTimes(block);
  }

  /** `project` inside a round, where a step may end before it. */
  *product(side: SideIndex, other: Float64Array): Round<Float64Array> {
    const block = (): Float64Array => this.project(side, other);
    return (yield* pass({ count: 1, cost: this.x.cost, block }))[0];
  }

  /** RRᵀ or RᵀR times `factor`, from that of X. */
  gram(side: SideIndex, factor: number, whole: Operator): Operator {
    const { factors } = this.deflation, near = factors[side], far = factors[1 - side];
    return deflatedGram(whole, factor, far, near, this.#times(side, far));
  }

  /** The deflation after abᵀ is taken out too. */
  #less(a: Float64Array, b: Float64Array): Deflation {
    const { factors, squares } = this.deflation, along = this.project(VARIABLES, a), aa = dot(a, a);
    return {
      factors: [sideBySide(factors[0], asColumn(a)), sideBySide(factors[1], asColumn(b))],
      squares: squares.map((square, j) => Math.max(0, square - b[j] * (2 * along[j] - aa * b[j]))),
    };
  }

  /**
   * Takes out the component with unit vectors u and v, in one of Mackey's (2009) ways. Also gives
   * what each row loses per unit of its score, which is how new rows are deflated.
   */
  without(
    [u, v]: Both<Float64Array>,
    how: Options["deflation"],
  ): { deflation: Deflation; profile: Float64Array } {
    const rv = this.project(ROWS, v), d = dot(u, rv), scores = u.map((x) => d * x);
    if (how === "hotelling") return { deflation: this.#less(scores, v), profile: v };
    const profile = this.project(VARIABLES, u).map((x) => x / d);
    if (how === "schur") return { deflation: this.#less(rv, profile), profile };
    // (I − uuᵀ)R(I − vvᵀ) = R − u(Rᵀu)ᵀ − (Rv − du)vᵀ
    addScaled(rv, -1, scores);
    return { deflation: new Residual(this.x, this.#less(scores, profile)).#less(rv, v), profile };
  }
}
