/** The active set of a vector: its groups, and how far they can move before the penalty has a kink. */
import { support } from "../linalg/vector.ts";
import type { WeightedEdges } from "./graph_grouping.ts";
import { type Grouping, levelIndex, levelsOf } from "./grouping.ts";

/** Variables whose weights are a non-zero `value` times their `signs`. */
export interface Group {
  members: number[];
  /** Ones, if left out. */
  signs?: number[];
  value: number;
  /** The penalty's derivative in that value. */
  slope: number;
}

/** Gives a group's variables the value. */
export function assign({ members, signs }: Group, value: number, x: Float64Array): void {
  members.forEach((j, i) => x[j] = signs ? signs[i] * value + 0 : value);
}

/** Two groups whose values must not cross, the lower first. −1 stands for zero. */
export type Barrier = [number, number];

export interface Face {
  groups: Group[];
  barriers: Barrier[];
}

/** The derivative of t. */
function pullOf({ tau }: Grouping): (gap: number) => number {
  return (gap) => Math.abs(gap) < (tau ?? Infinity) ? Math.sign(gap) / (tau ?? 1) : 0;
}

/** The groups of β, in ascending order where the order matters. */
function groupsIn(penalty: Grouping, beta: Float64Array): Group[] {
  const { sparsity, grouping } = penalty, pull = pullOf(penalty);
  if (grouping === 0) {
    return support(beta).map((j) => ({
      members: [j],
      value: beta[j],
      slope: sparsity * pull(beta[j]),
    }));
  }
  const { values, counts } = levelsOf(beta);
  const groups = values.map((value, g): Group => {
    const pairs = values.reduce((sum, other, h) => sum + counts[h] * pull(value - other), 0);
    return {
      members: [],
      value,
      slope: counts[g] * (sparsity * pull(value) + grouping * pairs),
    };
  });
  for (const j of support(beta)) groups[levelIndex(values, beta[j])].members.push(j);
  return groups.filter(({ value }) => value !== 0);
}

/** With all pairs, only groups that are next to each other in value can meet. */
export function sortedFace(
  penalty: Grouping,
  beta: Float64Array,
  signs: Int8Array | undefined,
): Face {
  const { sparsity, grouping } = penalty, groups = groupsIn(penalty, beta);
  const reach = penalty.tau ?? Infinity;
  const barriers = groups.flatMap(({ value, members }, g): Barrier[] => {
    const kinked = sparsity + grouping > 0 && Math.abs(value) < reach, above = groups[g + 1]?.value;
    const own: Barrier[] = kinked || (signs && members.some((j) => signs[j] !== 0))
      ? [value > 0 ? [-1, g] : [g, -1]]
      : [];
    if (grouping > 0 && above * value > 0 && above - value < reach) own.push([g, g + 1]);
    return own;
  });
  return { groups, barriers };
}

/** On a graph a group shares a magnitude, since an edge may tie a weight to another's negative. */
export function graphFace(
  { from, to, weights }: WeightedEdges,
  penalty: Grouping,
  beta: Float64Array,
): Face {
  const { sparsity, grouping } = penalty, pull = pullOf(penalty);
  const values = levelsOf(beta.map(Math.abs)).values.filter((value) => value > 0),
    m = values.length;
  const groups = values.map((value) => ({
    members: [] as number[],
    signs: [] as number[],
    value,
    slope: 0,
  }));
  const place = new Int32Array(beta.length).fill(-1), slopes = new Float64Array(beta.length);
  for (const j of support(beta)) place[j] = levelIndex(values, Math.abs(beta[j]));
  const barriers = values.map((_, g): Barrier => [-1, g]), barred = new Uint8Array(m * m);
  for (let e = 0; e < from.length; e++) {
    const j = from[e], l = to[e], weight = weights ? weights[e] : 1;
    const other = weight < 0 ? -beta[l] : beta[l], force = grouping * pull(beta[j] - other);
    if (force === 0) continue;
    slopes[j] += Math.abs(weight) * force;
    slopes[l] -= weight * force;
    const low = Math.min(place[j], place[l]), high = Math.max(place[j], place[l]);
    if (!(beta[j] * other > 0) || barred[low + m * high]) continue;
    barred[low + m * high] = 1;
    barriers.push([low, high]);
  }
  for (const j of support(beta)) {
    const group = groups[place[j]], sign = Math.sign(beta[j]);
    group.members.push(j);
    group.signs.push(sign);
    group.slope += sparsity * pull(group.value) + sign * slopes[j];
  }
  return { groups, barriers };
}
