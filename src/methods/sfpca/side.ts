/** One side of a component, u or v: its options, checked, and the solver that they call for. */
import { InputError, quote } from "../../errors.ts";
import { range } from "../../linalg/vector.ts";
import { nearestNeighbors } from "../../penalties/neighbors.ts";
import { noRoughness, type Roughness } from "../../penalties/roughness.ts";
import { fusedLasso, groupLasso, lasso, scad } from "../../penalties/thresholds.ts";
import { run, type Script } from "../../solver/compose.ts";
import type { Dataset } from "../../table/dataset.ts";
import { nameFinder } from "../../table/table.ts";
import type { Work } from "../../work.ts";
import { axis, isFixed } from "../options.ts";
import type { Options } from "./options.ts";
import { type Penalties, SemismoothNewton } from "../../optim/semismooth_newton.ts";
import {
  groupsOf,
  type Points,
  resolveStructure,
  roughnessOf,
  type Structure,
} from "../../penalties/structure.ts";

/** What there is one of for each side: the rows' (u), then the variables' (v). */
export type Both<T> = [rows: T, variables: T];
export type SideIndex = 0 | 1;
export const ROWS = 0, VARIABLES = 1;

/** A fixed value, or one for each component. Without one it is tuned, over the user's grid if any. */
export interface Setting {
  fixed?: number | number[];
  grid?: number[];
}

export const isTuned = ({ fixed }: Setting): boolean => fixed === undefined;

export interface Side {
  index: SideIndex;
  /** How many of its points can differ: the rows, or the columns that are not constant. */
  varying: number;
  /** The option `threshold`, or 0 under the group penalty, which keeps its groups whole. */
  cutoff: number | undefined;
  /** The names of this side's options. */
  names: Record<keyof Penalties | "structure", string>;
  settings: Record<keyof Penalties, Setting>;
  structure: Structure;
  newton: SemismoothNewton;
}

const NAMES = [
  {
    sparsity: "rowSparsity",
    smoothness: "rowSmoothness",
    structure: "rowStructure",
    penalty: "rowPenalty",
    groups: "rowGroups",
    nonNegative: "rowNonNegative",
  },
  {
    sparsity: "sparsity",
    smoothness: "smoothness",
    structure: "structure",
    penalty: "penalty",
    groups: "groups",
    nonNegative: "nonNegative",
  },
] as const;

/** Beyond this times Ω's size, the I of I + αΩ is lost in rounding. */
export const STIFFEST = 1e14;

function pointsOf(data: Dataset, side: SideIndex): Points {
  const option = NAMES[side].structure;
  if (side === VARIABLES) {
    let find: ReturnType<typeof nameFinder>;
    const place = (name: string): number => (find ??= nameFinder(data.names))(name, option);
    return { option, noun: "variable", size: data.names.length, find: place };
  }
  let labelled: Map<string, number>;
  function find(name: string): number {
    const place = (labelled ??= new Map(data.labels[0]?.values.map((x, i) => [x, i]))).get(name);
    if (place !== undefined) return place;
    throw new InputError(
      "invalid_option",
      `${option} names ${quote(name)}, which is not in the first text column: use row numbers`,
    );
  }
  const dropped = new Set(data.droppedRows), size = data.rows + dropped.size;
  const places = dropped.size > 0 && range(size).filter((i) => !dropped.has(i + 1));
  return {
    option,
    noun: "row",
    size: data.rows,
    find,
    input: places ? { places, size } : undefined,
  };
}

function settingOf(options: Options, side: SideIndex, kind: keyof Penalties): Setting {
  const name = NAMES[side][kind], grid = options.grid?.[name];
  const value = options[name] ?? (side === ROWS && !grid ? 0 : "auto");
  const values = axis(name, isFixed(value) ? 0 : value, grid, () => []).sort((a, b) => a - b);
  return isFixed(value) ? { fixed: value } : { grid: grid && values };
}

function checkRoughness({ bound }: Roughness, smoothest: number, side: SideIndex): void {
  const names = NAMES[side];
  if (!(bound < 1e200)) {
    throw new InputError("invalid_option", `${names.structure} has positions too close together`);
  }
  if (smoothest * bound <= STIFFEST) return;
  throw new InputError(
    "invalid_option",
    `${names.smoothness} cannot be ${smoothest}: with this structure, rounding allows at most ${
      (0.94 * STIFFEST / bound).toPrecision(2)
    }`,
  );
}

/**
 * Checks a side's options, and gives the script that makes it. Most structures take a pass or two to
 * build, and are checked at once. A search for neighbours is left to the script.
 */
export function* planSide(
  data: Dataset,
  options: Options,
  index: SideIndex,
): Work<(varying: number) => Script<Side>> {
  const names = NAMES[index], points = pointsOf(data, index);
  const penalty = options[names.penalty], nonNegative = options[names.nonNegative];
  const sparsity = settingOf(options, index, "sparsity");
  const smoothness = settingOf(options, index, "smoothness");
  const smoothest = [smoothness.fixed ?? smoothness.grid].flat().sort((a, b) => b! - a!)[0];
  const structure = resolveStructure(options[names.structure], points);
  if (penalty !== "group" && options[names.groups] !== undefined) {
    throw new InputError("invalid_option", `${names.groups} needs ${names.penalty} to be "group"`);
  }
  const groups = penalty === "group" &&
    groupsOf(options[names.groups], structure, { ...points, option: names.groups });
  const used = smoothest !== 0 || penalty === "fused";
  function* build(nearest?: Int32Array): Work<Roughness> {
    const made = yield* used ? roughnessOf(structure, points, nearest) : noRoughness(points.size);
    checkRoughness(made, smoothest ?? 0, index);
    return made;
  }
  const cloud = used && "coordinates" in structure ? structure : undefined;
  const built = cloud ? undefined : yield* build();
  return function* (varying: number): Script<Side> {
    const roughness = built ??
      (yield* build(yield* run(nearestNeighbors(cloud!.coordinates, cloud!.neighbors))));
    const threshold = groups
      ? groupLasso(groups, nonNegative)
      : penalty === "fused"
      ? fusedLasso(roughness.links, nonNegative)
      : (penalty === "scad" ? scad : lasso)(nonNegative);
    const nothingRough = roughness.bound === 0 && smoothest === undefined;
    return {
      index,
      varying,
      cutoff: groups ? 0 : options.threshold,
      names,
      settings: { sparsity, smoothness: nothingRough ? { fixed: 0 } : smoothness },
      structure,
      newton: new SemismoothNewton(roughness, threshold),
    };
  };
}
