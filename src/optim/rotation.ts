/**
 * Rotations of a basis. Quartimax (Neuhaus and Wrigley, 1954) maximises the sum of the entries'
 * fourth powers, so that each is near to either large or zero, by turning two columns at a time.
 */
import { column, copy, type Matrix, matrix } from "../linalg/matrix.ts";
import { polar } from "../linalg/orthogonal.ts";
import { multiply } from "../linalg/products.ts";
import type { Random } from "../linalg/random.ts";
import { range, rescale } from "../linalg/vector.ts";
import { mapped } from "../solver/compose.ts";
import type { Solver } from "../solver/contract.ts";
import type { Iterate } from "../solver/iterate.ts";
import { inRounds } from "../solver/rounds.ts";

/** A rotation is only a start, so it stops at turns of this many radians, or after so many sweeps. */
const LEAST_TURN = 1e-3, MOST_SWEEPS = 30;

/** The typical square of a unit vector's entries: 1/m if m of them are equal and the rest zero. */
export function concentration(x: Float64Array): number {
  let total = 0;
  for (let j = 0; j < x.length; j++) total += x[j] * x[j] * x[j] * x[j];
  return total;
}

/** Turns columns x and y to maximise the sum of their fourth powers; returns the angle's sine. */
function turn(x: Float64Array, y: Float64Array): number {
  let along = 0, across = 0;
  for (let j = 0; j < x.length; j++) {
    const u = x[j] * x[j] - y[j] * y[j], v = 2 * x[j] * y[j];
    along += u * u - v * v;
    across += 2 * u * v;
  }
  // (along, across) points at four times the angle, which two halvings recover.
  const length = Math.sqrt(along * along + across * across);
  if (!(length > 1e-14)) return 0;
  const cos2 = Math.sqrt(Math.max(0, 1 + along / length) / 2), cos = Math.sqrt((1 + cos2) / 2);
  const sin = (across < 0 ? -1 : 1) * Math.sqrt(Math.max(0, 1 - cos * cos));
  for (let j = 0; j < x.length; j++) {
    const held = x[j];
    x[j] = cos * held + sin * y[j];
    y[j] = cos * y[j] - sin * held;
  }
  return Math.abs(sin);
}

export function quartimax(from: Matrix): Solver<Matrix> {
  const solver = inRounds<Iterate & { basis: Matrix; sweeps: number }>({
    phase: "rotating",
    tolerance: LEAST_TURN,
    maxSteps: Infinity,
    start: { objective: null, change: Infinity, basis: from, sweeps: 0 },
    *round(last, meter) {
      const basis = copy(last.basis), sweeps = last.sweeps + 1;
      let change = 0;
      for (let c = 1; c < basis.cols; c++) {
        for (const l of range(c)) {
          change = Math.max(change, turn(column(basis, l), column(basis, c)));
        }
        if (meter.charge(4 * c * basis.rows)) yield;
      }
      return { objective: null, change: sweeps < MOST_SWEEPS ? change : 0, basis, sweeps };
    },
  });
  return mapped(solver, ({ state }) => state.basis);
}

/** The basis with each column's sign set so that most of its weight agrees with `signs`, or is positive. */
export function mostlyPositive(basis: Matrix, signs?: Float64Array): Matrix {
  const out = copy(basis);
  for (let c = 0; c < out.cols; c++) {
    const x = column(out, c);
    let lean = 0;
    for (let j = 0; j < x.length; j++) lean += x[j] * Math.abs(x[j]) * (signs ? signs[j] : 1);
    if (lean < 0) rescale(x, -1);
  }
  return out;
}

/** A seeded rotation by angles of about `spread` radians, the same whichever way each variable points. */
export function shaken(basis: Matrix, spread: number, random: Random): Matrix {
  const k = basis.cols, mixing = matrix(k, k);
  mixing.data.forEach((_, i) =>
    mixing.data[i] = Number(i % (k + 1) === 0) + spread * random.normal()
  );
  return multiply(mostlyPositive(basis, column(basis, 0)), polar(mixing));
}
