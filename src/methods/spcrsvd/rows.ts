/** Between all p variables and the rows that are in use. */
import { zeros } from "../../linalg/vector.ts";

/** The given rows of a column-major matrix of p rows. Where that is all of them, it is not copied. */
export function gather(full: Float64Array, p: number, rows: Int32Array): Float64Array {
  if (rows.length === p) return full;
  const m = rows.length, k = full.length / p, out = zeros(m * k);
  for (let c = 0; c < k; c++) for (let i = 0; i < m; i++) out[i + c * m] = full[rows[i] + c * p];
  return out;
}

/** A new matrix of p rows that is `part` in the given rows and zero elsewhere. */
export function scatter(part: Float64Array, p: number, rows: Int32Array): Float64Array {
  const m = rows.length, k = part.length / m, out = zeros(p * k);
  for (let c = 0; c < k; c++) for (let i = 0; i < m; i++) out[rows[i] + c * p] = part[i + c * m];
  return out;
}
