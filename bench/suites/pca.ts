/** `pca` beside the fastest peers, on slowly falling spectra and on a large sparse table. */
import process from "node:process";
import { localEvents, resultOf } from "../../src/fit.ts";
import { sum } from "../../src/linalg/vector.ts";
import type { FitOptions } from "../../src/mod.ts";
import type { Table } from "../../src/table/table.ts";
import { tableOf } from "../designs/sizes.ts";
import { slowSpectrum, sparseCounts } from "../designs/spectra.ts";
import { duration, figure, inTurns, isolated, peer, readyFor, report } from "../harness.ts";

interface Timed {
  seconds: number;
  cpu: number;
  /** The variance that the components hold. */
  variance: number;
}

const SPARSE = [50_000, 20_000, 0.01] as const;

/** The first fit in a fresh process. */
export async function firstFit(n: number, p: number, options: FitOptions): Promise<Timed> {
  const table = n === SPARSE[0] ? sparseCounts(...SPARSE) : tableOf(slowSpectrum(n, p));
  await readyFor(options);
  const began = performance.now(), before = process.cpuUsage();
  const result = await resultOf(localEvents({ table, options, secrets: ["-"] }, { watch: false }));
  const seconds = (performance.now() - began) / 1000, { user, system } = process.cpuUsage(before);
  const variance = sum(result.adjustedVariance!) * result.totalVariance!;
  return { seconds, cpu: (user + system) / 1e6, variance };
}

function compare(name: string, ours: Timed, peers: Record<string, Timed | undefined>): void {
  const ran = Object.entries(peers).filter((entry): entry is [string, Timed] => !!entry[1]);
  const text = ({ seconds, cpu }: Timed): string => `${duration(seconds)} (CPU ${duration(cpu)})`;
  const others = ran.map(([peer, timed]) => `; ${peer} ${text(timed)}`).join("");
  const met = ran.every(([, { seconds, variance }]) =>
    ours.seconds <= seconds && ours.variance >= variance * (1 - 1e-9)
  );
  report(
    name,
    text(ours) + others,
    ran.length > 0 ? ["no slower, at no less variance", met] : undefined,
  );
}

function triplets({ columns }: Table): Float64Array {
  const lists = columns.flatMap((column) => column.kind === "sparse" ? [column.cells] : []);
  const count = sum(lists.map(({ at }) => at.length)), out = new Float64Array(3 * count);
  let place = 0;
  lists.forEach(({ at, values }, j) => {
    out.set(at, place);
    out.fill(j, count + place, count + place + at.length);
    out.set(values, 2 * count + place);
    place += at.length;
  });
  return out;
}

export default async function (): Promise<void> {
  const path = Deno.makeTempFileSync();
  const write = (cells: Float64Array): void =>
    Deno.writeFileSync(path, new Uint8Array(cells.buffer, 0, cells.byteLength));
  const ours = (n: number, p: number, options: FitOptions) =>
    isolated<Timed>(import.meta.url, "firstFit", n, p, options);
  try {
    for (const [n, p, counts] of [[4000, 1500, [10, 30]], [5000, 2000, [10, 50]]] as const) {
      write(slowSpectrum(n, p).data);
      for (const k of counts) {
        const [own, irlba, RSpectra, arpack] = await inTurns<Timed>([
          async () => (await ours(n, p, { method: "pca", components: k })).value,
          () => peer("pca.R", "irlba", path, n, p, k),
          () => peer("pca.R", "RSpectra", path, n, p, k),
          () => peer("sklearn_pca.py", path, n, p, k),
        ]);
        compare(`${n} × ${p}, ${k} components`, own!, { irlba, RSpectra, "scikit-learn": arpack });
      }
    }
    const [n, p] = SPARSE, cells = triplets(sparseCounts(...SPARSE));
    write(cells);
    for (const more of [{ method: "pca" }, { method: "spca", nonzeros: 100 }] as const) {
      const { value, peakMb } = await ours(n, p, { ...more, components: 10 });
      const name = `${more.method} of ${n} × ${p} at 1%, 10 components`;
      report(name, `${duration(value.seconds)}, ${figure(peakMb)} MB`, [
        "under 500 MB",
        peakMb < 500,
      ]);
      if (more.method !== "pca") continue;
      compare(name, value, {
        irlba: await peer("pca.R", "irlba", path, n, p, 10, cells.length / 3),
      });
    }
  } finally {
    Deno.removeSync(path);
  }
}
