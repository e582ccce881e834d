/**
 * The loss of sparse PCA (Zou, Hastie and Tibshirani, 2006): the least, over A with AᵀA = I, of
 *
 *   tr S − 2 tr(AᵀSB) + tr(BᵀSB) + ridge·‖B‖².
 *
 * The best A is the polar factor of SB, and holding it gives a quadratic upper bound. But alternating
 * between A and B crawls where only a penalty resists a rotation of the components. With A eliminated
 * the loss is tr S − 2‖SB‖_* + tr(BᵀSB) + ridge·‖B‖², whose Hessian sees that.
 */
import type { Images } from "../data/images.ts";
import { column, columnRange, type Matrix, matrix, mix, transpose } from "../linalg/matrix.ts";
import type { ThinSvd } from "../linalg/orthogonal.ts";
import { cross, multiply } from "../linalg/products.ts";
import { addScaled, dot } from "../linalg/vector.ts";
import type { ColumnGroup, Imaged, Loss, Majorant, NewtonSystem } from "./loss.ts";

export interface Reconstruction {
  images: Images;
  trace: number;
  /** The largest eigenvalue of S. */
  top: number;
  ridge: number;
}

/** The most groups, and the most multiplications, of a Newton system that fits in one step. */
const MOST_GROUPS = 300;
const MOST_WORK = 3e8;
/** A plain loop's multiplication costs about this many of a kernel's. */
const PLAIN = 6;
/** What any step costs besides its arithmetic, in multiplications. */
const OVERHEAD = 50_000;

/**
 * The Hessian of ‖SB‖_* in the groups' values, where column g of Y is how B's image moves with group g.
 *
 * With SB = UΣWᵀ and E′ = UᵀEW, the second derivative along E is
 * Σⱼ ‖(I − UUᵀ)E wⱼ‖²/σⱼ + Σ_{i<j} (E′ᵢⱼ − E′ⱼᵢ)²/(σᵢ + σⱼ).
 */
function nuclearHessian(
  { u, values, w }: ThinSvd,
  y: Matrix,
  weighted: Matrix,
  groups: readonly ColumnGroup[],
): Matrix {
  const k = u.cols, m = groups.length, along = cross(u, y);
  const inverse = (x: number): number => x > 1e-12 * values[0] ? 1 / x : 0;
  const turns = matrix(k * (k - 1) / 2, m), scaled = matrix(k, k);
  for (let j = 0, pair = 0; j < k; j++) {
    addScaled(column(scaled, j), inverse(values[j]), column(w, j));
    for (let i = 0; i < j; i++, pair++) {
      const weight = Math.sqrt(inverse(values[i] + values[j]));
      for (let g = 0; g < m; g++) {
        const c = groups[g].column;
        turns.data[pair + g * turns.rows] = weight *
          (along.data[i + g * k] * w.data[c + j * k] - along.data[j + g * k] * w.data[c + i * k]);
      }
    }
  }
  const hessian = cross(turns), all = cross(y, weighted).data, inside = cross(along).data;
  const coupling = multiply(scaled, transpose(w)).data;
  for (let h = 0, at = 0; h < m; h++) {
    for (let g = 0; g < m; g++, at++) {
      hessian.data[at] += (all[at] - inside[at]) *
        coupling[groups[g].column + k * groups[h].column];
    }
  }
  return hessian;
}

/** Half the Hessian of the quadratic terms, which join only groups of one component. */
function quadraticHessian(
  { images, ridge }: Reconstruction,
  y: Matrix,
  groups: readonly ColumnGroup[],
): Matrix {
  const m = groups.length, hessian = matrix(m, m);
  for (let from = 0, to = 0; from < m; from = to) {
    while (to < m && groups[to].column === groups[from].column) to++;
    const own = columnRange(y, from, to);
    const block = images.groupsCross(groups.slice(from, to), own, own);
    for (let h = from; h < to; h++) {
      hessian.data.set(column(block, h - from), from + h * m);
      hessian.data[h + h * m] += ridge * groups[h].members.length;
      hessian.data[h + h * m] *= 1 + 1e-9;
    }
  }
  return hessian;
}

/** The image of the best A for the B that has this image. */
export function rotationImage(images: Images, image: Matrix): Matrix {
  return images.ofRotation(images.svd(image));
}

/** Column c of (A − B)ᵀ(C − D). */
function gapProduct(a: Matrix, b: Matrix, c: Matrix, d: Matrix, col: number): number {
  const w = a.data, x = b.data, y = c.data, z = d.data;
  let total = 0;
  for (let i = col * a.rows, end = i + a.rows; i < end; i++) total += (w[i] - x[i]) * (y[i] - z[i]);
  return total;
}

/** The loss, where a proximal step takes `stepCost` multiplications. */
export function reconstructionLoss(spec: Reconstruction, stepCost: number): Loss {
  const { images, trace, top, ridge } = spec;
  function valueWith(ofA: Matrix, { b, image }: Imaged): number {
    const dual = images.dual(b, image).data;
    return trace - 2 * dot(dual, ofA.data) + dot(dual, image.data) + ridge * dot(b.data, b.data);
  }
  return {
    curvature: { first: (top + ridge) / 2, most: 2 * (1.01 * top + ridge) },
    magnitude: trace / 25,
    image: images.of,
    value: (at) => valueWith(rotationImage(images, at.image), at),
    majorant({ b, image }: Imaged): Majorant {
      const ofA = rotationImage(images, image), weighted = images.weighted(ofA);
      const gradient = images.lifted(mix(2, image, -2, ofA));
      addScaled(gradient.data, 2 * ridge, b.data);
      return {
        gradient,
        value: (at) => valueWith(ofA, at),
        curvatureTo: (to, c) =>
          2 * gapProduct(images.dual(to.b, to.image), images.dual(b, image), to.image, image, c) +
          2 * ridge * gapProduct(to.b, b, to.b, b, c),
        distance(mapping, c): number {
          const size = Math.max(dot(column(ofA, c), column(weighted, c)), 1e-14 * top * top);
          return Math.sqrt(dot(mapping, mapping) / size) / 2;
        },
      };
    },
    newtonSpacing(groups, members): number {
      const { rows, weightCost } = images;
      const work = groups * (weightCost + rows * (groups + 30) + PLAIN / 2 * groups * groups) +
        PLAIN * members * rows;
      // Newton steps take about half of the time at most.
      const spacing = Math.max(2, work / (stepCost + OVERHEAD));
      return groups > MOST_GROUPS || work > MOST_WORK ? Infinity : spacing;
    },
    newton({ image }, groups): NewtonSystem {
      const y = images.ofGroups(groups), svd = images.svd(image), m = groups.length;
      const pulls = images.groupsCross(groups, y, mix(1, images.ofRotation(svd), -1, image)).data;
      const gradient = Float64Array.from(
        groups,
        ({ column, members, value }, g) =>
          2 * (ridge * value * members.length - pulls[g + column * m]),
      );
      const quadratic = quadraticHessian(spec, y, groups);
      const nuclear = nuclearHessian(svd, y, images.weighted(y), groups);
      return { gradient, hessian: (damping) => mix(2, quadratic, 2 * (damping - 1), nuclear) };
    },
  };
}
