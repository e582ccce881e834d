/** When the leading components are quicker to find with products in single precision. */
import { cholesky } from "../linalg/cholesky.ts";
import { cross } from "../linalg/products.ts";
import { SINGLE_ROUNDING } from "../linalg/single_resident.ts";
import { nthSmallest, range, support } from "../linalg/vector.ts";
import type { Work } from "../work.ts";
import { operatorThrough, summedColumns, transposed } from "./covariance.ts";
import type { Operator, RowMatrix } from "./data_matrix.ts";

/** Fewer components are often found before a copy of the table has repaid making it. */
const LEAST_COMPONENTS = 8;
/** So are those that leave less than this share of the variance, and rounding outweighs what is left. */
const LEAST_LEFT = 0.1;

/** About what k components leave: what k or so other columns leave of a typical one, over the mean variance. */
function* shareLeft(data: RowMatrix, k: number): Work<number> {
  const varying = support(data.variances), m = Math.min(varying.length, k + LEAST_COMPONENTS);
  const spaced = range(m).map((i) => ({ members: [varying[Math.floor(i * varying.length / m)]] }));
  const { data: r } = cholesky(cross(summedColumns(yield* data.products(), spaced)));
  const left = Float64Array.from(
    range(m).slice(k),
    (j) => r[j + j * m] * r[j + j * m] / (data.n - 1),
  );
  return (nthSmallest(left, left.length >> 1) || 0) * varying.length / data.trace;
}

/** The operator of X's smaller side in single precision, if that repays for k eigenpairs. */
export function* roughOperator(
  data: RowMatrix,
  { through }: Operator,
  k: number,
  tolerance: number,
): Work<Operator | undefined> {
  if (!through || !data.rough || k < LEAST_COMPONENTS || tolerance < SINGLE_ROUNDING) return;
  if ((yield* shareLeft(data, k)) < LEAST_LEFT) return;
  const x = yield* data.rough();
  return operatorThrough(data.wide ? transposed(x) : x, through.factor);
}
