/** The FGSPCA paper's Table 1 and simulations, and larger planted blocks, all tuned by default. */
import { range, sum } from "../../src/linalg/vector.ts";
import { fit } from "../../src/mod.ts";
import { extraData, referenceCases } from "../../test/support/data.ts";
import {
  type BlockDesign,
  planted,
  recovered,
  simulation1,
  simulation2,
} from "../designs/fgspca.ts";
import { figure, meanOf, report } from "../harness.ts";

const SEEDS = 50;

const DESIGNS: [string, (seed: number) => BlockDesign][] = [
  ["simulation 1 (50 × 10; the paper's one table: 98.33%)", simulation1],
  ["simulation 2 (20 × 50)", simulation2],
  [
    "three planted blocks of 50 (100 × 1000, spreads 2, 1.5, 1)",
    (seed) => planted(100, 1000, 50, [2, 1.5, 1], seed),
  ],
];

async function pitprops(): Promise<void> {
  if (!extraData) return console.log("  skipped pitprops: SPARSEFIT_EXTRA_DATA is not set");
  const reference = referenceCases("fgspca").find((each) => each.observations),
    data = reference.load();
  const runs = {
    "from Table 1's loadings": {
      ...reference.options,
      start: { loadings: reference.peerLoadings },
    },
    "at Table 1's penalties": reference.options,
    tuned: { components: 6 },
  };
  for (const [name, options] of Object.entries(runs)) {
    const { adjustedVariance, groups, objective } = await fit(data, options);
    const percent = 100 * sum(adjustedVariance!), count = groups!.flat().length;
    report(
      `pitprops ${name} (the paper: 74.957% in 6 groups)`,
      `${figure(percent, 5)}% in ${count} groups, objective ${figure(objective, 4)}`,
      name === "tuned" ? ["74.95% in 6 groups", percent >= 74.95 && count <= 6] : undefined,
    );
  }
}

export default async function (): Promise<void> {
  await pitprops();
  for (const [name, design] of DESIGNS) {
    const shares: number[] = [];
    let found = 0;
    for (const seed of range(SEEDS)) {
      const { rows, blocks } = design(1000 + seed),
        { loadings, adjustedVariance } = await fit(rows);
      found += Number(loadings![0].length === blocks.length && recovered(loadings!, blocks));
      shares.push(100 * sum(adjustedVariance!));
    }
    const measured = `exactly the true blocks in ${found} of ${SEEDS} seeds; adjusted variance ${
      meanOf(shares).text
    }%`;
    report(name, measured, ["90% of seeds", found >= 0.9 * SEEDS]);
  }
}
