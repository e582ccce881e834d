/** The SG-PCA paper's simulations (Table 2) and its studies of real tables. */
import { fit, type FitResult } from "../../src/mod.ts";
import { range } from "../../src/linalg/vector.ts";
import { extraData, loadTable } from "../../test/support/data.ts";
import { angle, type Design, neighbourAccuracy, padded, spiked } from "../designs/sgpca.ts";
import { figure, meanOf, report } from "../harness.ts";

type Options = Record<string, unknown>;
type Shape = Omit<Design, "n" | "p">;

const REPEATS = 12;
const COUNTS = [4, 3.5, 3, 2.5], VOTES = [12, 10, 8, 6];

const votes = (strengths: number[], active: number, shared: boolean): Shape => ({
  family: "bernoulli",
  strengths,
  active,
  shared,
});
const counts = (strengths: number[], active: number, shared: boolean): Shape => ({
  family: "poisson",
  strengths,
  active,
  shared,
});

/** Each setting's name, design, limits, and the angle that the paper reports on its own design. */
const SETTINGS: [string, Shape, Options, number][] = [
  ["(a)", votes([8], 10, false), { loadingShare: 0.05 }, 21.17],
  ["(b)", votes(VOTES, 16, false), { loadingShare: 0.32 }, 33.22],
  ["(c)", votes(VOTES, 40, true), { variableShare: 0.4 }, 28.03],
  ["(a)", counts([2], 2, false), { loadingShare: 0.01 }, 22.93],
  ["(b)", counts(COUNTS, 16, false), { loadingShare: 0.32 }, 88.74],
  ["(c)", counts(COUNTS, 40, true), { variableShare: 0.4 }, 87.97],
];

async function angles(shape: Shape, options: Options): Promise<ReturnType<typeof meanOf>> {
  const values: number[] = [], { family, strengths } = shape;
  for (const seed of range(REPEATS)) {
    const { rows, truth } = spiked({ n: 100, p: 200, ...shape }, 100 + seed);
    const result = await fit(rows, {
      method: "sgpca",
      family,
      components: strengths.length,
      ...options,
    });
    values.push(angle(result.loadings!, truth));
  }
  return meanOf(values);
}

async function simulations(): Promise<void> {
  for (const [name, shape, limits, paper] of SETTINGS) {
    const ours = await angles(shape, limits);
    const gaussian = await angles(shape, { ...limits, family: "gaussian" });
    report(
      `${name} ${shape.family}, D = ${shape.strengths.join(", ")}`,
      `${ours.text}° against ${gaussian.text}° as Gaussian (the paper, on its own D: ${paper}°)`,
      ["below Gaussian sparse PCA", ours.mean < gaussian.mean],
    );
  }
  // Treating yes and no as numbers pulls loadings towards one size, which helps where they have one.
  const [[, first, few]] = SETTINGS, even = { ...first, even: true };
  const pair = [await angles(even, few), await angles(even, { ...few, family: "gaussian" })];
  report(
    "(a) bernoulli, loadings of one size",
    `${pair[0].text}° against ${pair[1].text}° as Gaussian`,
  );

  const design = counts(COUNTS, 40, true), limits = { variableShare: 0.2 };
  const whole = await angles(design, limits);
  report("Poisson, 40 of 200 variables", `${whole.text}°`, ["at most 20°", whole.mean <= 20]);
  const holed = await angles({ ...design, missing: 0.2 }, limits);
  report("the same, 20% missing", `${holed.text}°`, [
    "at most half as much again",
    holed.mean <= 1.5 * whole.mean,
  ]);
  const paper = await angles(design, {
    ...limits,
    solver: "accelerated",
    starts: 1,
    maxSteps: 200,
  });
  report("the same, whole, by 200 of the paper's accelerated steps", `${paper.text}°`);
}

const percent = (share: number): string => `${figure(100 * share, 4)}%`;

async function houseVotes(): Promise<void> {
  const { scores, labels } = await fit(loadTable("housevotes84.csv"), { method: "sgpca" });
  const agree =
    scores!.filter(([x], i) => x > 0 === (labels![0].values[i] === "republican")).length;
  const share = Math.max(agree, scores!.length - agree) / scores!.length;
  report("House votes, party by the sign of PC1", percent(share), ["at least 85%", share >= 0.85]);
}

async function hapMap(): Promise<void> {
  const { rows } = loadTable("ci-only/hapmap.csv"), alleles = rows.map((row) => row.slice(0, -1));
  const continents = rows.map((row) => String(row.at(-1)).replace("JPT", "CHB"));
  const options = { method: "sgpca", components: 3 } as const;
  const plain = await fit(alleles, { ...options, variableShare: 0.1 });
  const right = neighbourAccuracy(plain.scores!, continents);
  report("HapMap, nearest neighbour", percent(right), ["at least 98%", right >= 0.98]);
  for (const seed of [1, 2, 3, 4, 5]) {
    const { loadings, scores } = await fit(padded(alleles, 9, seed), {
      ...options,
      variableShare: 0.01,
    });
    const junk = loadings!.slice(alleles[0].length).filter((row) =>
      row.some((x) => x !== 0)
    ).length;
    report(
      `HapMap, padded tenfold (shuffle ${seed})`,
      `${junk} shuffled columns kept, nearest neighbour ${
        percent(neighbourAccuracy(scores!, continents))
      }`,
      ["none kept", junk === 0],
    );
  }
}

async function cnae(): Promise<void> {
  const table = loadTable("ci-only/cnae9.csv"), classes = table.rows.map((row) => row.at(-1));
  const options = { components: 8, ignore: ["class"] };
  const right = ({ scores }: FitResult): number => neighbourAccuracy(scores!, classes);
  const pca = right(await fit(table, { ...options, method: "pca" }));
  const ours = right(await fit(table, { ...options, method: "sgpca", variableShare: 0.2 }));
  report(
    "CNAE-9, a fifth of the words, nearest neighbour",
    `${percent(ours)} against ${percent(pca)}`,
    ["at least ordinary PCA's", ours >= pca],
  );
}

export default async function (): Promise<void> {
  await simulations();
  await houseVotes();
  if (!extraData) return console.log("  skipped: HapMap and CNAE-9 need SPARSEFIT_EXTRA_DATA");
  await hapMap();
  await cnae();
}
