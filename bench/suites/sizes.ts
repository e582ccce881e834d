/** Every family on tall, square and wide tables: time, memory and recovery, beside its peer. */
import { matrix } from "../../src/linalg/matrix.ts";
import { cellsFor, optionsFor, recovery } from "../designs/sizes.ts";
import { duration, figure, peerWithin, report } from "../harness.ts";
import { measureFit, METHODS } from "../measure.ts";

const SHAPES = [[100_000, 200], [2000, 2000], [200, 50_000]];
/** A peer is stopped after this many seconds. */
const PATIENCE = 15;
/** These peers hold p × p matrices, which for the wide table take 20 GB each. */
const QUADRATIC = ["fgspca", "nnfsg", "sfpca"];

async function peerText(method: string, n: number, p: number, ours: number): Promise<string> {
  if (method === "spcrsvd") return "no packaged peer";
  if (p > 10_000 && QUADRATIC.includes(method)) return "the peer needs p × p memory";
  if (n > 10_000 && method === "sfpca") return "the peer needs n × n memory";
  const path = Deno.makeTempFileSync();
  try {
    Deno.writeFileSync(path, new Uint8Array(cellsFor(method, n, p).data.buffer));
    type Answer = { package: string; seconds: number; weights: number[] };
    const options = JSON.stringify(optionsFor(method, n, p));
    const theirs = await peerWithin<Answer>(PATIENCE, "sizes.R", method, path, n, p, options);
    if (!theirs) return "no peer";
    if (theirs === "unfinished") return `the peer was unfinished after ${PATIENCE} s`;
    const weights = matrix(p, theirs.weights.length / p, Float64Array.from(theirs.weights));
    const ratio = figure(theirs.seconds / ours), found = figure(recovery(method, weights));
    return `${theirs.package} ${duration(theirs.seconds)} (${ratio}×), recovery ${found}`;
  } catch (error) {
    return `the peer failed: ${
      /Error[^]*/.exec(String(error).slice(6))?.[0].replace(/\s+/g, " ").slice(0, 100)
    }`;
  } finally {
    Deno.removeSync(path);
  }
}

export default async function (): Promise<void> {
  for (const method of METHODS) {
    for (const [n, p] of SHAPES) {
      const fit = await measureFit(method, n, p),
        tableMb = 8e-6 * n * p,
        share = fit.addedMb / tableMb;
      const ours = `${duration(fit.seconds)}, ${fit.steps} steps${
        fit.converged ? "" : " (not converged)"
      }, recovery ${figure(fit.recovery)}`;
      const measured = `${ours}, memory ${figure(share, 2)}× the matrix, of which the factors are ${
        figure(fit.factorsMb / tableMb, 2)
      }×; ${await peerText(
        method,
        n,
        p,
        fit.seconds,
      )}`;
      report(`${method} ${n} × ${p}`, measured, [
        "memory within 2×, plus the factors",
        fit.addedMb - fit.factorsMb <= 2 * tableMb,
      ]);
    }
  }
  const { peakMb, seconds } = await measureFit("fgspca", 200, 20_000, true);
  report("tuned fgspca 200 × 20000", `${duration(seconds)}, ${figure(peakMb)} MB in all`, [
    "under 300 MB",
    peakMb < 300,
  ]);
}
